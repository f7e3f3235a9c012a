import { SECOND } from "../../lib/base/clock.ts";
import type { CallRecord } from "../../lib/simulator/gateway.ts";
import { HEADER, isAlb, type SiteGate } from "../../lib/simulator/site-gates.ts";
import { mayGive } from "./excuses.ts";
import { BLIND_SPOT } from "./ledger.ts";
import type { Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

/** G1: Terraform may send AWSCURRENT at any moment, so every node must accept it already. */
export function checkPromotion({ site, simulator }: Scenario, witness: Witness, token: string, call: CallRecord): void {
  const { now } = witness;
  for (const gate of site.gates.filter((one) => now < one.deletedAt())) {
    const request = { host: "edge1.example.com", path: gate.path, headers: { [HEADER]: token } };
    const isRight =
      simulator.traffic.direct(gate.loadBalancer, request).every((verdict) => verdict === "served") ||
      witness.excuse("cut", witness.cutTo(token) !== undefined) ||
      mayGive(witness, call, now, gate, token, site.tokenAt("AWSPREVIOUS"));
    if (!isRight) witness.violate(`G1: ${witness.name(token)} was promoted too soon for ${gate.name}`);
  }
}

/** G2 and G3, for the write that has just landed. */
export function checkGateWrite(scenario: Scenario, witness: Witness, gate: SiteGate): void {
  const [before, after] = [gate.tokens(-2), gate.tokens()];
  const isOpen = (version: number) => gate.counts(version) || gate.tokens(version).length === 0;
  const mayCount = witness.counting.some(
    ({ arn, from, to }) => arn === gate.arn && from <= witness.now && witness.now <= to + BLIND_SPOT,
  );
  // A verifier's item that is deleted during adoption is made again as it was.
  const hasNeverBlocked = gate.history.versions.every(({ value }, version) => value === undefined || isOpen(version));
  if (isOpen(-1) && !isOpen(-2) && !mayCount && !hasNeverBlocked) witness.violate(`G2: ${gate.name} was opened`);
  if (after.length > Math.max(3, before.length)) witness.violate(`${gate.name} holds more than three tokens`);
  const added = after.filter((token) => !before.includes(token));
  for (const token of added) {
    if (isLive(scenario, witness, token) || wasAddedBlind(witness, gate, token)) continue;
    witness.violate(`G3: ${gate.name} was given the old token ${witness.name(token)}`);
  }
  // A token that is needed now may take the place of one that is only in its overlap.
  const removed = added.length > 0 ? [] : before.filter((token) => !after.includes(token));
  for (const token of removed.filter((one) => isInOverlap(scenario, witness, one))) {
    if (witness.excuse("lost journal", witness.journalLosses.length > 0)) continue;
    witness.violate(`${gate.name} lost ${witness.name(token)} within its overlap`);
  }
}

const wasSent = ({ distributions }: Scenario["site"], token: string): boolean =>
  distributions.some(({ history }) =>
    history.versions.some(({ value }) => JSON.stringify(value.origins).includes(token)),
  );

function isLive({ site }: Scenario, { lineage, now, revoked, displaced, births }: Witness, token: string): boolean {
  const first = lineage.findLastIndex((entry) => entry.since <= now - BLIND_SPOT);
  const isCurrent = lineage.slice(first).some((entry) => entry.token === token);
  if (revoked.has(token)) return isCurrent && !displaced.has(token);
  if (isCurrent) return true;
  const last = lineage.findLastIndex((entry) => entry.token === token);
  if (last < 0) return births.has(token);
  const wasInAGate = (one: string) =>
    site.gates.some((gate) => gate.history.versions.some((_, index) => gate.tokens(index).includes(one)));
  // One that was replaced before a gate took it and CloudFront sent it does not count as the last one.
  return lineage.slice(last + 1, first).every((entry) => !wasInAGate(entry.token) || !wasSent(site, entry.token));
}

/** A stale read can hide our own removal once the journal is gone. It can hide an outsider's from ModifyRule, which has no lock. */
function wasAddedBlind(witness: Witness, gate: SiteGate, token: string): boolean {
  const since = witness.now - BLIND_SPOT;
  const removals = gate.history.versions.filter(
    (version, index) => version.writtenAt > since && gate.tokens(index - 1).includes(token),
  );
  const isTakenForTheLast =
    witness.restored.some(({ tokens }) => tokens.includes(token)) && !witness.revoked.has(token);
  const isCrossed = gate.history.versions.some((version) => version.writtenAt > since && !witness.ours.has(version));
  return (
    witness.excuse("not seen in time", isAlb(gate.spec) && removals.length > 0 && isCrossed) ||
    witness.excuse("lost journal", witness.forgotOwnWrite(witness.now) || isTakenForTheLast)
  );
}

function isInOverlap({ overlap, site }: Scenario, witness: Witness, token: string): boolean {
  const [replaced, successor] = witness.lineage.slice(-2);
  if (replaced?.token !== token || !successor || witness.mayBeRevoked(token)) return false;
  const isOnlyOurs = site.gates.every(({ history }) =>
    history.versions.slice(1).every((version) => witness.ours.has(version)),
  );
  return wasSent(site, token) && isOnlyOurs && witness.now < successor.since + overlap - SECOND;
}
