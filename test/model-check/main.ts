import { InvalidArgumentError, Option, program } from "commander";
import { type Bounds, explore, type Failure } from "./explore.ts";
import { FAULTS, type Fault } from "./moves.ts";

const EVERY_KIND = Object.keys(FAULTS) as Fault[];
const sized = (distributions: number, gates: number, requests: number, faults: number, kinds = EVERY_KIND): Bounds => ({
  distributions,
  gates,
  requests,
  faults,
  kinds,
});

/** As much as fits five minutes. Each request or fault more multiplies the states by about fifty. */
const IN_CI = [
  sized(2, 2, 2, 0),
  sized(2, 2, 1, 1),
  sized(1, 1, 2, 1),
  sized(1, 1, 1, 2),
  sized(1, 1, 2, 2, ["apply"]),
];

function sizes(text: string) {
  if (!/^[1-9],[1-9],\d,\d$/.test(text)) throw new InvalidArgumentError("Give four digits, such as 2,2,3,1.");
  const [distributions = 0, gates = 0, requests = 0, faults = 0] = text.split(",").map(Number);
  return sized(distributions, gates, requests, faults);
}

const { bounds, kinds } = program
  .name("npm run model-check --")
  .description("Runs the planner in a small abstract world, in every order, and checks its guarantees.")
  .option("--bounds <d,g,r,f>", "one run with this many distributions, gates, requests and faults", sizes)
  .addOption(new Option("--kinds <fault...>", "with --bounds: the kinds of fault").choices(EVERY_KIND))
  .parse()
  .opts<{ bounds?: Bounds; kinds?: Fault[] }>();

/** The shortest story for each violation and each choice of requests and faults. */
function distinct(failures: Failure[]): Failure[] {
  const shortest = new Map<string, Failure>();
  for (const failure of failures) {
    const causes = failure.story.filter((text) => /^someone|apply|dies|becomes|room|restored/.test(text));
    const kinds = causes.map((text) => text.replace(/^the rotator.*dies/, "").replace(/\b[A-Z]\b|\d|\+/g, ""));
    const isKnown = [...shortest.keys()].some((key) => {
      const [violation, ...known] = JSON.parse(key);
      return violation === failure.violation && known.every((kind: string) => kinds.includes(kind));
    });
    if (!isKnown) shortest.set(JSON.stringify([failure.violation, ...kinds]), failure);
  }
  return [...shortest.values()];
}

let [states, failed] = [0, 0];
for (const one of bounds ? [{ ...bounds, kinds: kinds ?? EVERY_KIND }] : IN_CI) {
  const startedAt = performance.now();
  const result = explore(one);
  const seconds = Math.round((performance.now() - startedAt) / 1000);
  const size = `${one.distributions} × ${one.gates}, requests ${one.requests}, faults ${one.faults}`;
  const kindsText = one.kinds.length === EVERY_KIND.length ? "every kind" : one.kinds.join(", ");
  console.log(`${size} (${kindsText}): ${result.states.toLocaleString("en")} states in ${seconds} s`);
  for (const { violation, story } of distinct(result.failures)) {
    failed++;
    console.log(
      `\n${violation}\n${story.map((text, index) => `${String(index + 1).padStart(4)}. ${text}`).join("\n")}\n`,
    );
  }
  states += result.states;
}
console.log(`${states} states, ${failed} failures`);
process.exitCode = failed > 0 ? 1 : 0;
