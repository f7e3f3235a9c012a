import { expect, onTestFinished, test } from "vitest";
import { runSeed } from "./run-seed.ts";
import { takeShortcut } from "./sdk-shortcut.ts";

// Seeds that once failed. `.ci/run` runs a few hundred more with `npm run simulate`.
test.each([
  [795, "an old token is not given to a gate again"],
  [2512, "a journal from before a rollback does not drop the token that was rolled back"],
  [3284, "a forced distribution is tried again before its token is retired"],
  [10643, "a distribution that every gate refuses does not wait for a gate that is out of reach"],
  [11131, "a revoked token is not spread while the secret cannot be read"],
  [11872, "with the journal and the check both lost, the last token is still taken to be on the edges"],
  ...[12034, 20411].map((seed) => [seed, "a value set by hand in the secret and a gate leaves the last token known"]),
  [20183, "a deleted role stops the invocation that had assumed it"],
  [20291, "a short invocation gets past one lasting failure to name the next"],
  [31856, "a token of the former secret does not keep a full gate from an emergency"],
  [30899, "a gate that an emergency never read has its tokens revoked when it returns"],
  [40034, "a distribution that is refused does not wait for a gate that cannot be written"],
  ...[31777, 40347].map((seed) => [seed, "putting AWSCURRENT back loses it no gate"]),
  [90042, "a distribution on a former token that outsiders took from the gates is reported"],
  [82947, "a forced distribution whose switch landed unrecorded is waited for"],
  [95936, "a search that fails as a gate does still holds the promotion"],
  [103107, "a rule that a stale read left out is remembered while its listener cannot be read"],
  [110143, "a missing item that was read before a freeze is read again"],
  [113899, "a rollback does not pass over a check that holds an adoption"],
  [120751, "a retired token that came back stays while a stale read hides its deployment"],
  [124603, "a cut on a listener that was never read finds its rules by what CloudFront sends"],
  [125677, "a value stored by hand ends a rollback that has not moved AWSCURRENT"],
  [126191, "a forced gate does not get the emergency's own token revoked"],
  [129021, "a step does not succeed in another secret than its own"],
  [363, "a read from before a freeze refuses no token"],
  ...[464, 1257].map((seed) => [seed, "a leak ends in time, or the operator is told why not"]),
  ...[212, 374, 575, 1322, 1401, 1427, 1433, 1504, 2435].map((seed) => [
    seed,
    "no refusal is ours, and it comes to rest",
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
