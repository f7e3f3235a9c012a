import { isPromoted, LONGEST_STALE_READ } from "../journal.ts";
import { type Holdings, isHeldEverywhere } from "./claims.ts";
import type { Decision } from "./model.ts";
import { untilPassed } from "./probe-rules.ts";
import { sendOnlyWhatHasSettled } from "./safety.ts";
import type { Situation } from "./situation.ts";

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
  const { candidate, rotation, gates, now } = situation;
  if (candidate === undefined || !isHeldEverywhere(holdings, candidate)) return false;
  return rotation?.cutTraffic
    ? gates.every(({ accepts }) => accepts.includes(candidate))
    : situation.settledAt(candidate) <= now;
}

/** Terraform may send AWSCURRENT at any moment, so promotion counts as giving it to a distribution. */
function promote(situation: Situation, holdings: Holdings, token: string): Decision[] {
  const { rotation, now } = situation;
  if (!rotation) return [];
  if (!isWidened(situation, holdings)) {
    const wait = sendOnlyWhatHasSettled(situation, token, situation.gates);
    return wait ? [wait] : [];
  }
  const { promoteAfter = now } = rotation;
  if (now < promoteAfter) return [{ reason: "Secrets Manager's last step", until: promoteAfter }];
  return untilPassed(situation, "widened") ?? [{ action: "promote", versionId: rotation.versionId, token }];
}

/** Someone has put AWSCURRENT on an old token, or on one that a running emergency revokes. Terraform would send it. */
function restoreLabel(situation: Situation): Decision[] {
  const { secret } = situation.observation;
  const { current } = situation.journal;
  if (!current || secret.labelled.token === current.token) return [];
  const finding = { code: "old-token-current", resource: secret.arn };
  const cause = `AWSCURRENT was put on the old token ${secret.labelled.token}`;
  if (!secret.versions.some(({ versionId }) => versionId === current.versionId)) {
    return [
      {
        ...finding,
        level: "hold",
        message: `${cause}, and the live token's version is gone. Run "originlock rotate".`,
      },
    ];
  }
  return [
    { action: "promote", ...current },
    {
      ...finding,
      level: "warning",
      message: `${cause}, and goes back to the live one. To go back, use "originlock rollback".`,
    },
  ];
}

/** A stray AWSPENDING blocks RotateSecret. */
function dropPending({ observation, journal }: Situation): Decision[] {
  const versionId = observation.secret.pendingId;
  return versionId !== undefined && Object.hasOwn(journal.unwantedPending, versionId)
    ? [{ action: "drop-pending", versionId }]
    : [];
}
