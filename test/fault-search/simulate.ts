import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { InvalidArgumentError, program } from "commander";
import { bundle } from "../../scripts/bundle.ts";
import { EXCUSES } from "./ledger.ts";
import { runSeed, type SeedOutcome } from "./run-seed.ts";

type Summary = Omit<SeedOutcome, "timeline">;

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";

const whole = (least: number) => (text: string) => {
  if (!/^\d{1,9}$/.test(text) || Number(text) < least)
    throw new InvalidArgumentError(`Give a whole number from ${least}.`);
  return Number(text);
};

const options = program
  .name("npm run simulate --")
  .description("Runs the rotator through random trouble on the simulator, and checks its guarantees.")
  .option("--seeds <count>", "how many seeds to run", whole(1), 300)
  .option("--from <seed>", "the first seed", whole(0), 1)
  .option("--seed <seed>", "replay one seed as a timeline", whole(0))
  .option("--jobs <count>", "how many processes to use", whole(1), availableParallelism())
  .parse()
  .opts<{ seeds: number; from: number; seed?: number; jobs: number }>();

async function replay(seed: number): Promise<void> {
  const { timeline, violations, refusals } = await runSeed(seed);
  console.log(timeline.join("\n"));
  console.log(
    `\n${violations.length} violations; refusals: ${refusals.outside} from outside writes, ${refusals.excused} excused`,
  );
  process.exitCode = violations.length > 0 ? 1 : 0;
}

async function search(): Promise<void> {
  const startedAt = Date.now();
  const all: Summary[] = [];
  // A bundle runs a quarter faster than the sources do.
  const folder = mkdtempSync(join(tmpdir(), "originlock-search-"));
  const outfile = join(folder, "worker.mjs");
  await bundle({ entryPoints: [join(import.meta.dirname, "worker.ts")], outfile, logLevel: "error" });
  const children = Array.from({ length: options.jobs }, (_, offset) =>
    fork(outfile, [options.from + offset, options.from + options.seeds, options.jobs].map(String), {
      execArgv: ["--max-semi-space-size=128"],
    }).on("message", (summary: Summary) => {
      all.push(summary);
      for (const violation of summary.violations) console.log(`seed ${summary.seed}: ${violation}`);
      if (all.length % 500 === 0) console.log(`${all.length} of ${options.seeds}`);
    }),
  );
  await Promise.all(children.map((child) => once(child, "close")));
  rmSync(folder, { recursive: true });
  const total = (count: (summary: Summary) => number) =>
    all.reduce((sum, one) => sum + count(one), 0).toLocaleString("en");
  const failed = all.filter(({ violations }) => violations.length > 0).length + options.seeds - all.length;
  console.log(
    `${total((one) => one.invocations)} invocations, ${total((one) => one.calls)} calls, ${total((one) => one.refusals.judged)} requests judged`,
  );
  console.log(
    `refused: ${total((one) => one.refusals.outside)} after outside writes, ${total((one) => one.refusals.excused)} after writes of ours that are excused`,
  );
  console.log("excuses, by the seeds and the times that each decided:");
  for (const name of EXCUSES) {
    const [seeds, times] = [
      total(({ excuses }) => Number(name in excuses)),
      total(({ excuses }) => excuses[name] ?? 0),
    ];
    console.log(`  ${name.padEnd(18)}${seeds.padStart(7)}${times.padStart(12)}`);
  }
  console.log(`${options.seeds} seeds, ${failed} failed, in ${Math.round((Date.now() - startedAt) / 1000)} s`);
  if (failed > 0) console.log("Replay one with: npm run simulate -- --seed N");
  process.exitCode = failed > 0 ? 1 : 0;
}

if (options.seed !== undefined) await replay(options.seed);
else await search();
