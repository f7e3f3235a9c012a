// Removes each safety rule in turn, and fails unless a judge notices. Arguments narrow it to rules that contain them.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { bundle } from "../../scripts/bundle.ts";
import type { explore, Failure } from "../model-check/explore.ts";
import type { Mutation } from "./mutation.ts";
import { MUTATIONS } from "./mutations.ts";
import type { runSeed } from "./run-seed.ts";
import { retellingsOf } from "./staged.ts";

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";

// A change to the search or the rotator can move a seed's trouble, so others are tried after the recorded one.
const OTHER_SEEDS = Number(process.env.MUTANT_SEEDS ?? 1000);
const ENTRY = `
  import { takeShortcut } from "./test/fault-search/sdk-shortcut.ts";
  export { runSeed } from "./test/fault-search/run-seed.ts";
  export { explore } from "./test/model-check/explore.ts";
  takeShortcut();`;
const folder = mkdtempSync(join(tmpdir(), "originlock-mutants-"));

async function judgesWith(mutation?: Mutation): Promise<{ runSeed: typeof runSeed; explore: typeof explore }> {
  const outfile = join(folder, `${mutation ? MUTATIONS.indexOf(mutation) : "intact"}.mjs`);
  const path = mutation && resolve("lib", mutation.file);
  const [find = "", replace = ""] = mutation?.edit ?? [];
  const parts = path ? readFileSync(path, "utf8").split(find) : ["", ""];
  if (parts.length !== 2) throw new Error(`"${find}" must occur once in ${path}.`);
  const contents = parts.join(replace);
  await bundle({
    stdin: { contents: ENTRY, resolveDir: process.cwd() },
    outfile,
    logLevel: "error",
    plugins: [
      {
        name: "mutate",
        setup: (build) =>
          build.onLoad({ filter: /\.ts$/ }, (file) => (file.path === path ? { contents, loader: "ts" } : undefined)),
      },
    ],
  });
  return import(pathToFileURL(outfile).href);
}

const intact = await judgesWith();

async function catchMutant(mutation: Mutation): Promise<string | undefined> {
  const mutant = await judgesWith(mutation);
  if (typeof mutation.seed === "object") {
    const isSought = ({ violation }: Failure) => violation.includes(mutation.breaks);
    const failure = mutant.explore(mutation.seed, isSought).failures.find(isSought);
    return failure && `in ${failure.story.length} steps: ${failure.violation}`;
  }
  const others = Array.from({ length: OTHER_SEEDS }, (_, index) => index + 1);
  for (const seed of [...retellingsOf(mutation.seed), ...others]) {
    const violation = (await mutant.runSeed(seed)).violations.find((text) => text.includes(mutation.breaks));
    if (violation && (await intact.runSeed(seed)).violations.length === 0)
      return `seed ${seed}: ${violation.slice(0, 100)}`;
  }
  return undefined;
}

const words = process.argv.slice(2);
const chosen = MUTATIONS.filter(({ rule }) => words.length === 0 || words.some((word) => rule.includes(word)));
let survivors = 0;
for (const mutation of chosen) {
  const how = await catchMutant(mutation);
  if (!how) survivors++;
  console.log(`${how ? "caught  " : "SURVIVED"} ${mutation.rule}${how ? ` (${how})` : ""}`);
}
rmSync(folder, { recursive: true });
console.log(`${chosen.length - survivors} passed, ${survivors} failed`);
process.exitCode = survivors > 0 || chosen.length === 0 ? 1 : 0;
