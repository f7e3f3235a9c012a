import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { type Breakage, NEVER, patience } from "./ledger.ts";
import type { Exchange } from "./requests.ts";
import { DRAIN, POLL, RECONCILE_EVERY, type Scenario, SETTLE, STALEST_READ, WORK } from "./scenario.ts";
import { admits, isFull, versionAt } from "./settings.ts";
import type { Witness } from "./witness.ts";

// G7: an emergency ends.

/** What an emergency may stop for now. A deleted resource counts only if it may never have been seen. */
const obstacles = ({ broken, requests }: Witness): Breakage[] =>
  broken.filter(
    ({ blocks, isDeletion, resources: [name = ""] }) => blocks || (isDeletion && !requests.wasReported(name)),
  );

/** Whether the operator was offered force for it, took that, and has asked for nothing else since. */
function isForced({ requests, journalLosses }: Witness, { clue, resources }: Breakage): boolean {
  const asked = requests.of("rotate", "emergency", "rollback", "step", "pause", "resume").map(({ endedAt }) => endedAt);
  const names = ({ result }: Exchange) =>
    result?.findings.some(({ message }) => clue.test(message) && message.includes("force"));
  const since = Math.max(...asked, ...journalLosses);
  const offer = requests.all.find((one) => one.sentAt > since && names(one));
  const isTaken = (one: Exchange) => one.event.force && one.sentAt >= (offer?.endedAt ?? NEVER) && names(one);
  return resources.some((name) => !name.includes(":secret:")) && requests.all.some(isTaken);
}

/** The time by which a leaked token must be dead, if nothing more happens. */
export function leakDeadline(scenario: Scenario, witness: Witness): number {
  const { site, simulator, longestDeployment } = scenario;
  const calmFrom = Math.max(
    witness.calmFrom(witness.now),
    ...witness.requests.emergencies.map(({ actedAt }) => actedAt),
  );
  // A function that cannot stay through a wait hands over to the next reconcile.
  const handOver = site.rotate.timeout < 15 * MINUTE ? RECONCILE_EVERY : 0;
  const work = WORK + site.distributions.length * SECOND + patience(witness);
  const rotation = SETTLE + longestDeployment + POLL + DRAIN + 3 * (handOver + work);
  // A gate that is full must first be cleared, which takes a deployment of its own.
  // If it lacks AWSCURRENT, which Terraform may send, it takes another to make room for that first.
  const current = witness.lineage.findLast(({ since }) => since <= calmFrom)?.token;
  const clearings = site.gates.map((gate) => {
    const version = versionAt(gate, calmFrom);
    return isFull(gate, calmFrom) ? (admits(gate, version, current) ? 1 : 2) : 0;
  });
  return witness.nextReconcile(calmFrom) + rotation * (1 + Math.max(...clearings)) + simulator.timing.gateLag;
}

/** Once the time is up, the leaked token is dead, or the operator has been told what is in the way and how to go on. */
export function checkLeak(scenario: Scenario, witness: Witness): void {
  const { site, simulator } = scenario;
  const { now, requests } = witness;
  if (witness.leaked.size === 0 || now <= leakDeadline(scenario, witness)) return;
  for (const gate of site.gates.filter((one) => now < one.deletedAt())) {
    const version = versionAt(gate, now - simulator.timing.gateLag);
    const token = [...witness.leaked].find((one) => admits(gate, version, one));
    if (token === undefined) continue;
    const here = obstacles(witness).filter((one) => one.resources.includes(gate.arn) || !isForced(witness, one));
    const recent = requests.all.filter((one) => one.endedAt > now - 4 * RECONCILE_EVERY);
    const isTold = recent.some((one) => tells(witness, one, here));
    // AWS shows only versions that have a label. Without that and the journal, a leaked token is just one that someone sends.
    const isForgotten =
      witness.journalLosses.length > 0 &&
      Object.keys(site.secret.state.labels).every((label) => site.tokenAt(label) !== token) &&
      recent.some(({ result }) => result?.status === "held" && result.findings.some(isHeldForASender));
    const isLeftOpen = gate.counts() && requests.wasForced(-NEVER, now);
    if (
      !witness.excuse("told", isTold) &&
      !witness.excuse("force", isLeftOpen) &&
      !witness.excuse("lost journal", isForgotten)
    )
      witness.violate(`G7: ${gate.name} still admits the leaked ${witness.name(token)}, and nobody was told why`);
  }
}

const isHeldForASender = ({ code, level }: { code: string; level: string }): boolean =>
  code === "unconfigured-distribution" && level === "hold";

function tells({ broken }: Witness, { result, error }: Exchange, inTheWay: Breakage[]): boolean {
  const messages = error ?? result?.findings.map(({ message }) => message).join("\n") ?? "";
  const isRoutine = result?.report?.rotation?.kind !== "emergency";
  // Only an emergency goes on without the list of distributions.
  const named = [...inTheWay, ...broken.filter(({ clue }) => isRoutine && clue.test("ListDistributions"))];
  const hasWayOn = isRoutine || (result?.status === "held" && result.report?.leak?.next !== undefined);
  return hasWayOn && (named.some(({ clue }) => clue.test(messages)) || result?.report?.leak?.next === "cut");
}

const FIRST_GATE_WITHIN = 10 * SECOND;

/** A cut that meets no passing trouble reaches every gate that can be written within seconds. */
export function checkCutIsPrompt(scenario: Scenario, witness: Witness): void {
  const { site, simulator } = scenario;
  const [askedAt, requested] = [witness.now, witness.disturbances.length];
  const wasRunning = witness.requests.mayBeInEmergency;
  const current = site.tokenAt("AWSCURRENT");
  const earlier = witness.disturbances.slice(0, -1);
  simulator.clock.at(askedAt + FIRST_GATE_WITHIN, () => {
    const isUntroubled =
      witness.disturbances.length === requested && earlier.every(({ to }) => to < askedAt - STALEST_READ);
    if (!isUntroubled) return;
    const broken = witness.broken.filter(({ blocks }) => blocks).flatMap(({ resources }) => resources);
    if (broken.includes(site.secret.arn) || scenario.simulator.secretsManager.secrets.length > 1) return;
    const uncut = site.gates.find(
      (gate) =>
        gate.deletedAt() === NEVER &&
        !broken.includes(gate.arn) &&
        gate.tokens().some((token) => witness.leaked.has(token) || (!wasRunning && token === current)),
    );
    if (uncut) witness.violate(`G7: a cut did not reach ${uncut.name} in time`);
  });
}
