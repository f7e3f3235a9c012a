import type { Finding } from "../../../reconciler/result.ts";
import { isPromoted, LONGEST_STALE_READ } from "../../journal.ts";
import type { Decision } from "../../model.ts";
import { sendOnlyWhatHasSettled } from "../check.ts";
import { type Holdings, isHeldEverywhere } from "../claims.ts";
import { isCutting } from "../cut.ts";
import type { Situation } from "../situation.ts";
import { isSetAside } from "../waivers.ts";
import { untilPassed } from "./probes.ts";
import { untilSearched } from "./search.ts";

export function secretRules(situation: Situation, holdings: Holdings): Decision[] {
  const progress = situation.candidate ? promote(situation, holdings, situation.candidate) : mint(situation);
  const decisions = [...progress, ...restoreLabel(situation), ...dropPending(situation)];
  // One write to the secret at a time, so that each is judged on a fresh reading.
  const first = decisions.find((decision) => "action" in decision);
  return decisions.filter((decision) => decision === first || !("action" in decision));
}

function mint(situation: Situation): Decision[] {
  const { rotation, journal, now } = situation;
  if (!rotation || isPromoted(journal)) return [];
  if (rotation.mintedAt !== undefined && now < rotation.mintedAt + LONGEST_STALE_READ) {
    return [{ reason: "the new token to become readable", until: now + situation.duration("poll") }];
  }
  return [{ action: "mint", versionId: rotation.versionId }];
}

/** Whether every gate has accepted the rotation's token for long enough. */
export function isWidened(situation: Situation, holdings: Holdings): boolean {
  const { candidate, now } = situation;
  return candidate !== undefined && isHeldEverywhere(holdings, candidate) && situation.settledAt(candidate) <= now;
}

/** Terraform may send AWSCURRENT at any moment, so promotion counts as giving it to a distribution. */
function promote(situation: Situation, holdings: Holdings, token: string): Decision[] {
  const { rotation, now } = situation;
  // A cut makes its token current once a gate is cut.
  if (!rotation || isCutting(rotation, now)) return [];
  if (!isWidened(situation, holdings)) {
    const wait = sendOnlyWhatHasSettled(situation, token, situation.gates);
    return wait ? [wait] : [];
  }
  const { promoteAfter = now } = rotation;
  if (now < promoteAfter) return [{ reason: "Secrets Manager's last step", until: promoteAfter }];
  const { secret } = situation.observation;
  const goesOnWithout = situation.isEmergency && isSetAside(situation.journal, secret.arn, secret, now);
  return (
    untilSearched(situation) ??
    untilPassed(situation, "widened") ?? [
      { action: goesOnWithout ? "commit" : "promote", versionId: rotation.versionId, token },
    ]
  );
}

/** AWSCURRENT is on an old token, or on one that a running emergency revokes. Terraform would send it. */
function restoreLabel(situation: Situation): Decision[] {
  const { observation, journal, rotation } = situation;
  const { secret, gates } = observation;
  const { current } = journal;
  const { token } = secret.labelled;
  if (!current || secret.unread) return [];
  const finding = (level: Finding["level"], rest: string): Finding => ({
    code: "old-token-current",
    level,
    resource: secret.arn,
    message: `AWSCURRENT is on the old token ${token}, ${rest}.`,
  });
  if (token === current.token) {
    const isStranded = journal.revoked.includes(token) && !rotation;
    return isStranded ? [finding("hold", 'which an emergency revoked. Run "originlock rotate --emergency"')] : [];
  }
  if (!secret.versions.some(({ versionId }) => versionId === current.versionId)) {
    const isBeingReplaced = rotation !== undefined && !isPromoted(journal);
    return isBeingReplaced ? [] : [finding("hold", `and the live token's version is gone. Run "originlock rotate"`)];
  }
  // A revoked token is better than the label's only for as long as it is seen to work.
  const works = gates.some(({ unread, accepts }) => !unread && accepts.includes(current.token));
  if (journal.revoked.includes(current.token) && !works && rotation) return [];
  const isCatchingUp = token === rotation?.replaces?.token && rotation.kind === "emergency";
  const warning = finding("warning", 'and goes back to the live one. To go back, use "originlock rollback"');
  // Short of a cut, moving the label may not lose it a gate.
  const admitting = situation.gates.filter(({ accepts }) => accepts.includes(token));
  const wait = sendOnlyWhatHasSettled(situation, current.token, rotation?.cutTo === current.token ? [] : admitting);
  return [wait ?? { action: "promote", ...current }, ...(isCatchingUp ? [] : [warning])];
}

/** A stray AWSPENDING blocks RotateSecret. */
function dropPending({ observation, journal }: Situation): Decision[] {
  const versionId = observation.secret.pendingId;
  return versionId !== undefined && Object.hasOwn(journal.unwantedPending, versionId)
    ? [{ action: "drop-pending", versionId }]
    : [];
}
