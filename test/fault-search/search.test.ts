import { readdirSync, readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { runSeed } from "./run-seed.ts";
import { takeShortcut } from "./sdk-shortcut.ts";

// `.ci/run` runs a few hundred seeds with `npm run simulate`. A seed's story changes with the code, so a fault that a
// seed has found gets a test of its own in test/rotation.

test("the first seeds break no guarantee, though outside writes and the operator do cause refusals", async () => {
  onTestFinished(takeShortcut());
  const outcomes = [];
  for (const seed of [1, 2, 3, 4, 12]) outcomes.push(await runSeed(seed));
  expect(outcomes.flatMap(({ violations }) => violations)).toEqual([]);
  expect(outcomes.some(({ refusals }) => refusals.outside > 0)).toBe(true);
  expect(outcomes.some(({ refusals }) => refusals.excused > 0)).toBe(true);
});

test("it never opens the journal, nor imports the code that does", () => {
  const sources = readdirSync(import.meta.dirname).filter((name) => !/^mutations|test\.ts$/.test(name));
  const parsing = sources.flatMap((name) =>
    readFileSync(`${import.meta.dirname}/${name}`, "utf8")
      .split("\n")
      .filter((line) => /JSON\.parse|\.json\b|lib\/rotation\/(?!report|run)/.test(line))
      .map(() => name),
  );
  // That one reads the metrics.
  expect(parsing).toEqual(["loudness.ts"]);
});
