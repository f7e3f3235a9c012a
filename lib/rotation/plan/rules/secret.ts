import type { Finding } from "../../../reconciler/result.ts";
import { isPromoted, LONGEST_STALE_READ } from "../../journal.ts";
import type { Decision } from "../../model.ts";
import type { Situation } from "../situation.ts";
import { isCutting, isSetAside } from "../waivers.ts";
import { type Holdings, holders } from "./holdings.ts";
import { untilPassed } from "./probes.ts";
import { untilSearched } from "./search.ts";

export function secretRules(situation: Situation, holdings: Holdings): Decision[] {
  const progress = situation.candidate ? promote(situation, holdings, situation.candidate) : mint(situation);
  return [...progress, ...restoreLabel(situation), ...dropPending(situation)];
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
  const { candidate, gates, now } = situation;
  if (candidate === undefined) return false;
  return holders(holdings, gates, candidate).length === gates.length && situation.settledAt(candidate) <= now;
}

function promote(situation: Situation, holdings: Holdings, token: string): Decision[] {
  const { rotation, now } = situation;
  // A cut makes its token current once a gate is cut.
  if (!rotation || isCutting(rotation, now)) return [];
  if (!isWidened(situation, holdings)) {
    const until = situation.settledAt(token);
    return now < until ? [{ reason: `the gates to settle on token ${token}`, until }] : [];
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
  const isCatchingUp = token === rotation?.replaces?.token && rotation.kind !== "routine";
  const warning = finding("warning", 'and goes back to the live one. To go back, use "originlock rollback"');
  return [{ action: "promote", ...current }, ...(isCatchingUp ? [] : [warning])];
}

/** A stray AWSPENDING blocks RotateSecret. */
function dropPending({ observation, journal }: Situation): Decision[] {
  const versionId = observation.secret.pendingId;
  return versionId !== undefined && Object.hasOwn(journal.unwantedPending, versionId)
    ? [{ action: "drop-pending", versionId }]
    : [];
}
