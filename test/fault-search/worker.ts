// One process of the search: it runs every `step`th seed from `first` up to `end`.
import { runSeed } from "./run-seed.ts";
import { takeShortcut } from "./sdk-shortcut.ts";

const [first = 0, end = 0, step = 1] = process.argv.slice(2).map(Number);

takeShortcut();
// Faults make errors by the million. A replay has their stacks.
Error.stackTraceLimit = 0;
for (let seed = first; seed < end; seed += step) {
  const { timeline: _, ...summary } = await runSeed(seed);
  process.send?.(summary);
}
