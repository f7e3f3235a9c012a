import { MINUTE, SECOND } from "../../base/clock.ts";
import type { StepReport } from "../../rotation/report.ts";
import { everywhereAt } from "../../simulator/replicated.ts";
import type { Site } from "../../simulator/site.ts";
import { HEADER } from "../../simulator/site-gates.ts";
import type { Verdict } from "../../simulator/traffic/judge.ts";

const RECONCILE_EVERY = 5 * MINUTE;
const REQUESTS_EVERY = 5 * SECOND;

export interface Tally {
  served: number;
  refused: number;
}

/** Tokens go by letters, in the order in which they appear. Times are seconds from the call. */
export interface DemoRotation {
  stages: ({ stage: string; at: number; sends: string[]; accepts: string[] } & Tally)[];
  oldToken: string;
  /** When the last node of the last gate stopped taking the old token; null if it never did. */
  oldTokenDiedAt: number | null;
  invocations: number;
}

export function tally(verdicts: Verdict[]): Tally {
  const served = verdicts.filter((verdict) => verdict === "served").length;
  return { served, refused: verdicts.length - served };
}

/** Runs one rotation to its end under steady traffic, and tells what happened in each stage. */
export async function traceRotation(site: Site, event: object, names: Map<string, string>): Promise<DemoRotation> {
  const { simulator, gates, distributions } = site;
  const { clock, traffic } = simulator;
  const nameOf = (token = "") => {
    if (!names.has(token)) names.set(token, String.fromCharCode(65 + names.size));
    return names.get(token) ?? "";
  };
  const oldToken = site.tokenAt("AWSCURRENT");
  const [startedAt, invocationsBefore] = [clock.now(), simulator.invocations];
  const oldName = nameOf(oldToken);
  const steps = await runToEnd(site, event);
  const gateChanges = gates.map(({ history }) => everywhereAt(history.latest)).sort((a, b) => a - b);
  await clock.advance(MINUTE);

  const timeOf = (step: StepReport | undefined) => Date.parse(step?.at ?? "");
  const first = (action: string, from = 0) =>
    timeOf(steps.find((step) => step.action === action && timeOf(step) >= from));
  const deployedAt = Math.max(...distributions.map(({ history }) => everywhereAt(history.latest)));
  const starts = Object.entries({
    mint: startedAt,
    widen: first("set-gate"),
    promote: first("promote"),
    switch: first("switch"),
    drain: deployedAt,
    retire: first("set-gate", deployedAt),
  });
  const stages = starts.map(([stage, from], index) => {
    const to = starts[index + 1]?.[1] ?? clock.now();
    const journeys = [...traffic.steady(from, to, REQUESTS_EVERY)];
    // The first requests of the drain left their edges during the switch.
    const leaving = journeys.filter(({ leftAt }) => stage !== "drain" || leftAt >= from);
    const middle = (from + to) / 2;
    const held = gates.flatMap((gate) => gate.tokens(gate.history.versions.indexOf(gate.history.asOf(middle))));
    return {
      stage,
      at: Math.round((from - startedAt) / SECOND),
      sends: [...new Set(leaving.map(({ request }) => nameOf(request.headers[HEADER])))].sort(),
      accepts: [...new Set(held.map(nameOf))].sort(),
      ...tally(journeys.map(({ verdict }) => verdict)),
    };
  });
  const diedAt = gateChanges.find((time) => !site.admits(oldToken, time));
  return {
    stages,
    oldToken: oldName,
    oldTokenDiedAt: diedAt === undefined ? null : Math.round((diedAt - startedAt) / SECOND),
    invocations: simulator.invocations - invocationsBefore,
  };
}

async function runToEnd({ rotate, simulator }: Site, event: object): Promise<StepReport[]> {
  const results = [await rotate.invoke(event)];
  while (results.at(-1)?.status === "waiting") {
    await simulator.clock.advance(RECONCILE_EVERY);
    results.push(await rotate.invoke({ action: "reconcile" }));
  }
  return results.flatMap(({ steps }) => steps);
}
