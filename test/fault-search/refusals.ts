import { SECOND } from "../../lib/base/clock.ts";
import { everywhereAt } from "../../lib/simulator/replicated.ts";
import type { SiteGate } from "../../lib/simulator/site-gates.ts";
import type { Journey } from "../../lib/simulator/traffic/traffic.ts";
import { chargeFor, tokenOf } from "./blame.ts";
import { BLIND_SPOT, patience } from "./ledger.ts";
import { DRAIN, RECONCILE_EVERY, type Scenario, SETTLE, WORK } from "./scenario.ts";
import { isFull } from "./settings.ts";
import { runVerifier } from "./verifiers.ts";
import type { Cut, Witness } from "./witness.ts";

export interface Refusals {
  judged: number;
  /** Caused by a write from outside, and ended in time. */
  outside: number;
  /** Caused by a write of ours that has an excuse, and ended in time. */
  excused: number;
}

/** G1: finds every refusal of a request from CloudFront, and who caused it. */
export async function judgeRefusals(scenario: Scenario, witness: Witness): Promise<Refusals> {
  const { simulator, site, startsAt } = scenario;
  const counts = { judged: 0, outside: 0, excused: 0 };
  const reported = new Set<string>();
  // New trouble restarts the clocks, so a refusal that was already overdue shows only just before it.
  const starts = [...new Set(witness.disturbances.map(({ from }) => from))];
  const lastCalmMoments = starts.filter((from) => witness.calmFrom(from - 1) < from - WORK).map((from) => from - 1);
  const journeys = [...simulator.traffic.exhaustive(startsAt, simulator.clock.now(), lastCalmMoments)];
  counts.judged = journeys.length;
  const refused: { journey: Journey; met?: number }[] = journeys.flatMap((journey) =>
    journey.verdict === "served" ? [] : { journey },
  );
  for (const gate of site.gates.filter(({ spec }) => spec.type === "verifier")) {
    const arriving = journeys.filter(({ loadBalancer }) => loadBalancer === gate.loadBalancer);
    refused.push(...(await runVerifier(scenario, witness, gate, arriving)));
  }
  for (const { journey, met } of refused) {
    const gate = site.gates.find(
      ({ loadBalancer, path }) => loadBalancer === journey.loadBalancer && path === journey.request.path,
    );
    if (!gate || journey.arrivedAt >= gate.deletedAt()) continue;
    const blame = blameFor(scenario, witness, journey, gate, met);
    if (blame === "outside" || blame === "excused") counts[blame]++;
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

function blameFor(scenario: Scenario, witness: Witness, journey: Journey, gate: SiteGate, met?: number): string {
  const { distribution, node, arrivedAt } = journey;
  const charge = chargeFor(
    witness,
    journey,
    gate,
    met ?? gate.history.versions.indexOf(gate.history.onNode(node, arrivedAt)),
  );
  const cut = charge?.cut;
  if (cut && witness.excuse("cut", arrivedAt <= endOfCut(scenario, witness, journey, gate, cut))) return "excused";
  const isCutOverruled = () =>
    witness.excuse(
      "lost journal",
      witness.journalLosses.some((at) => cut && at > cut.at - BLIND_SPOT),
    ) ||
    // A gate that the cut missed is not given its token once that is revoked too.
    witness.excuse("cut", !!cut && charge.isGiving && witness.mayBeRevoked(tokenOf(journey) ?? "", arrivedAt));
  if (charge && !charge.isExcused() && !isCutOverruled())
    return cut ? "G7: a cut's outage outlasted its deployment" : charge.text;
  // We never write to a distribution outside the configuration, so its time starts when it comes in.
  const isInTime =
    !witness.isConfigured(distribution.id, arrivedAt) || arrivedAt <= repairDeadline(scenario, witness, journey, gate);
  if (!charge) witness.excuse("outside write", isInTime);
  return isInTime ? (charge ? "excused" : "outside") : "the repair came too late";
}

/** G7: one deployment, which starts at once unless this distribution, this gate or the invocation is in trouble. */
function endOfCut({ simulator, site }: Scenario, witness: Witness, journey: Journey, gate: SiteGate, cut: Cut): number {
  const { distribution, arrivedAt } = journey;
  const isCutHere = gate === cut.gate;
  const inTheWay = witness.breakages.filter(
    ({ resources }) => resources.includes(distribution.id) || (!isCutHere && resources.includes(gate.arn)),
  );
  const calmFrom = witness.calmFrom(arrivedAt, inTheWay);
  const work = WORK + site.distributions.length * SECOND;
  const isUntroubled = calmFrom < cut.at && cut.at + 2 * work < cut.timesOutAt;
  const switchedBy = isUntroubled
    ? cut.at + work
    : witness.nextReconcile(Math.max(calmFrom, cut.at)) + work + patience(witness);
  const { flight, gateLag } = simulator.timing;
  const deployedAt = (one: typeof distribution) => everywhereAt(one.history.asOf(switchedBy));
  // A full gate that the cut missed has no room for its token until an older one has left the edges.
  const roomAt =
    !isCutHere && isFull(gate, switchedBy)
      ? witness.nextReconcile(Math.max(...site.distributions.map(deployedAt)) + DRAIN) + RECONCILE_EVERY + work
      : 0;
  return Math.max(Math.max(switchedBy, roomAt) + gateLag, deployedAt(distribution) + flight);
}

/** The next untroubled reconcile plus the gates' lag; for a token that may not come back, plus a deployment. */
function repairDeadline(scenario: Scenario, witness: Witness, journey: Journey, gate: SiteGate): number {
  const { simulator, longestDeployment } = scenario;
  const calmFrom = witness.calmFrom(
    journey.arrivedAt,
    witness.breakages.filter(({ blocks, isPlain, clue }) => blocks || isPlain || clue.test("DescribeSecret")),
  );
  const reconcile = witness.nextReconcile(calmFrom);
  // Putting back just what we had replaced looks like a stale read until the gates have settled.
  const repaired = Math.max(reconcile, calmFrom + SETTLE) + WORK + simulator.timing.gateLag;
  if (mayComeBack(scenario, witness, journey, gate)) return repaired;
  // An invocation may have to hand over to the next reconcile at each timer.
  const deployment = DRAIN + SETTLE + 2 * RECONCILE_EVERY + longestDeployment + simulator.timing.flight;
  // A gate that is full must first be cleared, which takes a deployment of its own.
  const wasFull = scenario.site.gates.some((one) => isFull(one, calmFrom));
  return repaired + deployment * (wasFull ? 2 : 1);
}

function mayComeBack({ site, simulator }: Scenario, witness: Witness, journey: Journey, gate: SiteGate): boolean {
  const token = tokenOf(journey) ?? "";
  const lineage = witness.lineage.filter(({ since }) => since <= journey.arrivedAt);
  const [previous, current] = [lineage.at(-2), lineage.at(-1)];
  const wasEverAccepted = gate.history.versions.some((_, version) => gate.tokens(version).includes(token));
  const wasSeen = witness.displaced.has(token);
  const isInSecret = Object.values(site.secret.state.values).some(({ text }) => text.includes(token));
  const isKnownPrevious =
    previous?.token === token && isInSecret && wasSeen && wasEverAccepted && witness.journalLosses.length === 0;
  const filledBy = (time: number) =>
    gate.history.versions.findLast(
      ({ writtenAt }, at) => writtenAt <= time && `${gate.tokens(at)}` !== `${gate.tokens(at - 1)}`,
    );
  // CloudFront shows only the last version, so while an outsider's deploys, any value of the gate may be on an edge.
  const isDeploying = site.distributions.some(({ history }) =>
    history.versions.some(
      (version) =>
        !witness.ours.has(version) &&
        version.writtenAt <= journey.arrivedAt &&
        everywhereAt(version) + DRAIN > witness.calmFrom(journey.arrivedAt),
    ),
  );
  const hasNoRoom = [journey.arrivedAt, journey.arrivedAt - simulator.timing.gateLag].some(
    (time) => isFull(gate, time) && (isDeploying || witness.ours.has(filledBy(time) ?? gate.history.asOf(time))),
  );
  const settings = journey.distribution.history.asOf(journey.arrivedAt);
  const isHidden =
    current?.token !== token && !witness.ours.has(settings) && !JSON.stringify(settings.value.origins).includes(token);
  const isRevoked = witness.mayBeRevoked(token);
  return !isRevoked && (current?.token === token || isKnownPrevious) && !hasNoRoom && !isHidden;
}
