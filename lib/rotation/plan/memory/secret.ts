import { unique } from "../../../base/unique.ts";
import { isDead, isPromoted, type Journal, note } from "../../journal.ts";
import type { Observation, SecretState, SecretVersion, Token } from "../../model.ts";
import { hasCutBegun } from "../cut.ts";
import { abandon, start } from "../start.ts";

// The journal can be wrong: it may be for another secret, or be deleted, or come from a backup. A revocation outlives each.

/** Keeps all that is not about the old secret's versions. A rotation whose work is undone starts again in the new one. */
export function moveToSecret(draft: Journal, { arn, labelled }: SecretState, now: number): void {
  const { rotation } = draft;
  const versionId = `${rotation?.versionId.slice(0, 32)}-${now}`;
  const toBeReplaced = isPromoted(draft) ? rotation?.replaces : draft.current;
  note(draft, now, "moved", `to the secret ${arn}`);
  if (rotation?.kind === "emergency") {
    const { requestIds, cutUntil, cutTo } = rotation;
    const cutTraffic = rotation.cutTraffic && !hasCutBegun(rotation);
    if (rotation.token) draft.revoked.push(rotation.token);
    start(draft, { kind: "emergency", versionId, requestIds, cutTo, ...(cutTraffic && { cutTraffic, cutUntil }) }, now);
  } else {
    abandon(draft, now, "by a change of secret");
    if (rotation?.kind === "routine" && labelled.token === toBeReplaced?.token)
      start(draft, { kind: "routine", versionId, requestIds: rotation.requestIds }, now);
  }
  draft.previous = undefined;
  draft.retired = draft.retired.filter((token) => token !== labelled.token);
}

/** A gate holds one of the secret's tokens that the journal has never heard of, so it has missed a rotation. */
function missedVersions(journal: Journal, { secret, gates }: Observation): SecretVersion[] {
  const { current, previous, rotation } = journal;
  if (!current) return [];
  const known = [current.token, previous?.token, ...Object.values(journal.gates).flatMap(Object.keys)];
  // AWSCURRENT has been to its rotation's version and back, so it has missed a rollback.
  const wasUndone =
    rotation?.kind === "routine" &&
    !isPromoted(journal) &&
    secret.previousId === rotation.versionId &&
    secret.labelled.token === current.token;
  return secret.versions.filter(
    ({ token, versionId }) =>
      (versionId === rotation?.versionId ? wasUndone : !known.includes(token)) &&
      !isDead(journal, token) &&
      gates.some(({ accepts }) => accepts.includes(token)),
  );
}

/** Drops what a journal that is behind can no longer vouch for. Returns whether it was. */
export function forgetIfBehind(draft: Journal, observation: Observation, now: number): boolean {
  const missed = missedVersions(draft, observation);
  if (missed.length === 0) return false;
  const { secret, gates, distributions } = observation;
  for (const { id, unread } of gates) if (!unread) delete draft.gates[id];
  for (const { id, unread } of distributions) {
    // One that cannot be read may have been switched since, to any of them.
    const record = draft.distributions[id];
    if (unread && record)
      draft.distributions[id] = { sends: unique([...record.sends, ...missed.map(({ token }) => token)]) };
    else delete draft.distributions[id];
  }
  const own = secret.versions.find(({ versionId }) => versionId === draft.rotation?.versionId);
  if (own && missed.some(({ createdAt }) => createdAt >= own.createdAt)) abandon(draft, now, "by a later rotation");
  return true;
}

/** The secret labels its last emergency's version. Every older one is revoked, whatever the journal says. */
export function recallEmergency(draft: Journal, secret: SecretState, now: number): void {
  const made = secret.versions.find(({ versionId }) => versionId === secret.emergencyId);
  if (!made) return;
  const later = secret.versions.filter(({ createdAt }) => createdAt >= made.createdAt);
  const isEarlier = (token: Token) => !later.some((version) => version.token === token);
  draft.revoked.push(...secret.versions.map(({ token }) => token).filter(isEarlier));

  const own = secret.versions.find(({ versionId }) => versionId === draft.rotation?.versionId);
  if (own && isEarlier(own.token)) abandon(draft, now, "by an emergency");
  const wasNeverPromoted = [secret.labelled, draft.current].every((one) => !one || draft.revoked.includes(one.token));
  if (
    wasNeverPromoted &&
    secret.pendingId === made.versionId &&
    !isDead(draft, made.token) &&
    draft.rotation?.kind !== "emergency"
  ) {
    start(draft, { kind: "emergency", versionId: made.versionId, token: made.token, mintedAt: now }, now);
  }
}
