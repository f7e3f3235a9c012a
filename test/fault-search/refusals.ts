import { SECOND } from "../../lib/base/clock.ts";
import { everywhereAt } from "../../lib/simulator/replicated.ts";
import { roomOf, type SiteGate } from "../../lib/simulator/site-gates.ts";
import type { Journey } from "../../lib/simulator/traffic/traffic.ts";
import { Causes, tokenOf } from "./blame.ts";
import { DRAIN, RECONCILE_EVERY, type Scenario, SETTLE } from "./scenario.ts";
import type { Witness } from "./witness.ts";

/** The reconcile's own calls, and its turn at the lease. */
const WORK = 20 * SECOND;

export interface Refusals {
  judged: number;
  /** Caused by a write from outside, and ended in time. */
  outside: number;
  /** Caused by cutTraffic, or by an emergency on a distribution that is not configured. */
  operator: number;
}

/** G1: finds every refusal of a request from CloudFront, and who caused it. */
export function judgeRefusals(scenario: Scenario, witness: Witness): Refusals {
  const { simulator, site, startsAt } = scenario;
  const counts = { judged: 0, outside: 0, operator: 0 };
  const reported = new Set<string>();
  for (const journey of simulator.traffic.exhaustive(startsAt, simulator.clock.now())) {
    counts.judged++;
    const gate = site.gates.find(({ loadBalancer }) => loadBalancer === journey.loadBalancer);
    if (journey.verdict === "served" || !gate) continue;
    const blame = blameFor(scenario, witness, journey, gate);
    if (blame === "outside" || blame === "operator") counts[blame]++;
    else if (!reported.has(blame)) {
      reported.add(blame);
      const when = `${Math.round((journey.arrivedAt - startsAt) / SECOND)} s`;
      witness.violate(
        `G1: at ${when} ${gate.name} refused ${witness.name(tokenOf(journey))} from ${journey.distribution.id}: ${blame}`,
      );
    }
  }
  return counts;
}

function blameFor(scenario: Scenario, witness: Witness, journey: Journey, gate: SiteGate): string {
  const token = tokenOf(journey);
  const isConfigured = scenario.site.distributions.includes(journey.distribution);
  const isRevoked = (witness.everRevoked.get(token ?? "") ?? Number.POSITIVE_INFINITY) <= journey.arrivedAt;
  if ((!isConfigured && isRevoked) || isUnderCut(scenario, witness, journey.arrivedAt)) return "operator";

  const { isCut, ourFault } = new Causes(scenario, witness, journey, gate);
  if (isCut) return "operator";
  if (ourFault) return ourFault;
  const isInTime = !isConfigured || journey.arrivedAt <= repairDeadline(scenario, witness, journey, gate);
  return isInTime ? "outside" : "the repair came too late";
}

/** From the cut until every distribution has deployed a token that is newer than it. */
function isUnderCut({ site, simulator }: Scenario, { cuts, ours }: Witness, time: number): boolean {
  const lastCut = cuts.findLast((at) => at <= time);
  if (lastCut === undefined) return false;
  const switches = site.distributions.map(({ history }) => history.versions.filter((version) => ours.has(version)));
  const ends = switches.map((versions) => versions.find(({ writtenAt }) => writtenAt >= lastCut) ?? versions.at(-1));
  const { flight, gateLag } = simulator.timing;
  const deployedAt = (version: (typeof ends)[number]) => (version ? everywhereAt(version) : Number.POSITIVE_INFINITY);
  return time <= Math.max(lastCut + gateLag, ...ends.map(deployedAt)) + flight + gateLag;
}

/** The next untroubled reconcile plus the gates' lag; for a token that may not come back, plus a deployment. */
function repairDeadline(scenario: Scenario, witness: Witness, journey: Journey, gate: SiteGate): number {
  const { simulator, startsAt, longestDeployment } = scenario;
  const calmFrom = Math.max(
    ...witness.disturbances.filter(({ from }) => from <= journey.arrivedAt).map(({ to }) => to),
  );
  const reconcile = startsAt + Math.ceil((calmFrom - startsAt) / RECONCILE_EVERY) * RECONCILE_EVERY;
  // Putting back just what we had replaced looks like a stale read until the gates have settled.
  const repaired = Math.max(reconcile, calmFrom + SETTLE) + WORK + simulator.timing.gateLag;
  if (mayComeBack(witness, journey, gate)) return repaired;
  // An invocation may have to hand over to the next reconcile at each timer.
  const deployment = DRAIN + SETTLE + 2 * RECONCILE_EVERY + longestDeployment + simulator.timing.flight;
  // A gate that is full must first be cleared, which takes a deployment of its own.
  const wasFull = scenario.site.gates.some((one) => isFull(one, calmFrom));
  return repaired + deployment * (wasFull ? 2 : 1);
}

function mayComeBack(witness: Witness, journey: Journey, gate: SiteGate): boolean {
  const token = tokenOf(journey) ?? "";
  const lineage = witness.lineage.filter(({ since }) => since <= journey.arrivedAt);
  const [previous, current] = [lineage.at(-2), lineage.at(-1)];
  const wasEverAccepted = gate.history.versions.some((_, version) => gate.tokens(version).includes(token));
  const isKnownPrevious = previous?.token === token && wasEverAccepted && witness.journalLosses.length === 0;
  const isFullOfOurs = isFull(gate, journey.arrivedAt) && witness.ours.has(gate.history.asOf(journey.arrivedAt));
  const isRevoked = witness.revoked.has(token) || witness.maybeRevoked.has(token);
  return !isRevoked && (current?.token === token || isKnownPrevious) && !isFullOfOurs;
}

const isFull = (gate: SiteGate, time: number): boolean =>
  gate.tokens(gate.history.versions.indexOf(gate.history.asOf(time))).length >= roomOf(gate.spec);
