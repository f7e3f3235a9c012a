import { expect, onTestFinished, test } from "vitest";
import { runSeed } from "./run-seed.ts";
import { takeShortcut } from "./sdk-shortcut.ts";

test.each([3, 4, 12, 14])("seed %i replays exactly, even by the search's shortcut through the SDK", async (seed) => {
  const whole = await runSeed(seed);
  onTestFinished(takeShortcut());
  expect(await runSeed(seed)).toEqual(whole);
});
