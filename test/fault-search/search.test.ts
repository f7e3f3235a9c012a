import { expect, onTestFinished, test } from "vitest";
import { runSeed } from "./run-seed.ts";
import { takeShortcut } from "./sdk-shortcut.ts";

// Seeds that once failed. `.ci/run` runs a few hundred more with `npm run simulate`, which uses every core.
test.each([
  [308, "a lost journal does not let Secrets Manager's retry bring back a revoked version"],
  [211, "a probe does not hold the rotation that would close a wildcard"],
  [574, "a full gate is cleared although no token is in every gate"],
  [733, "a value set by hand during an emergency does not stay AWSCURRENT"],
  [1051, "a superseded version is not taken up again"],
  [3755, "a wildcard that fills a gate does not stop an emergency"],
  [3780, "a stale read of an old AWSCURRENT is not taken for a new token"],
  [4390, "AWSCURRENT moved back two versions is not adopted"],
  [7235, "nor does one that stands beside a revoked token"],
  [7457, "a lost check is not restored against a forgotten distribution's token"],
  [9106, "nor when another gate has lost that token too"],
  [9186, "AWSPENDING does not stay on a version that is no longer current"],
  ...[48, 669, 1001, 1115, 2147, 3024, 3091, 3595, 4659, 5620, 5635, 6645, 7003, 7891, 8227, 8523, 8664].map((seed) => [
    seed,
    "the search does not blame the rotator wrongly",
  ]),
])("seed %i: %s", async (seed) => {
  expect((await runSeed(seed)).violations).toEqual([]);
});

test("the first seeds break no guarantee, though outside writes and cutTraffic do cause refusals", async () => {
  const outcomes = [];
  for (let seed = 1; seed <= 12; seed++) outcomes.push(await runSeed(seed));
  expect(outcomes.flatMap(({ violations }) => violations)).toEqual([]);
  expect(outcomes.some(({ refusals }) => refusals.outside > 0)).toBe(true);
  expect(outcomes.some(({ refusals }) => refusals.operator > 0)).toBe(true);
});

test.each([3, 4, 12, 14])(
  "seed %i replays exactly, even by the long search's shortcut through the SDK",
  async (seed) => {
    const whole = await runSeed(seed);
    onTestFinished(takeShortcut());
    expect(await runSeed(seed)).toEqual(whole);
  },
);
