import { isDead, isPromoted, type Journal, note, tokensSeenSent } from "../../journal.ts";
import { NO_TOKEN, type Observation, type SecretState, type Token } from "../../model.ts";
import { abandon, start } from "../start.ts";
import { hasCutBegun } from "../waivers.ts";

// A revocation outlives the journal: one that is deleted, one from a backup, and one that is for another secret.

/** While an emergency runs, every token but its own is revoked on sight. */
export function revokeEarlierTokens(draft: Journal, observation: Observation | undefined): void {
  const { rotation, current, previous } = draft;
  if (rotation?.kind !== "emergency") return;
  const seen = [
    ...[current, previous, ...(observation?.secret.versions ?? [])].flatMap((version) => version?.token ?? []),
    // A gate that has lost its check no longer shows these.
    ...tokensSeenSent(draft),
    ...(observation?.gates ?? []).flatMap(({ accepts }) => accepts),
    ...(observation?.distributions ?? []).flatMap(({ configured, sends }) => (configured ? sends : [])),
  ];
  draft.revoked.push(...seen.filter((token) => token !== rotation.token && token !== NO_TOKEN));
}

/** Keeps all that is not about the old secret's versions. A rotation whose work is undone starts again in the new one. */
export function moveToSecret(draft: Journal, { secret, distributions }: Observation, now: number): void {
  const { arn, labelled } = secret;
  const { rotation } = draft;
  const versionId = `${rotation?.versionId.slice(0, 32)}-${now}`;
  const toBeReplaced = isPromoted(draft) ? rotation?.replaces : draft.current;
  note(draft, now, "moved", `to the secret ${arn}`);
  if (rotation?.kind === "emergency") {
    const { requestIds, cutUntil } = rotation;
    // Until some distribution has the cut's token, only another cut ends the outage as soon.
    const isEnding = hasCutBegun(rotation) && distributions.some(({ sends }) => sends.includes(rotation.token ?? ""));
    const cutTraffic = rotation.cutTraffic && !isEnding;
    if (rotation.token) draft.revoked.push(rotation.token);
    start(draft, { kind: "emergency", versionId, requestIds, ...(cutTraffic && { cutTraffic, cutUntil }) }, now);
  } else {
    abandon(draft, now, "by a change of secret");
    if (rotation?.kind === "routine" && labelled.token === toBeReplaced?.token)
      start(draft, { kind: "routine", versionId, requestIds: rotation.requestIds }, now);
  }
  draft.previous = undefined;
  draft.currentCreatedAt = undefined;
  draft.retired = draft.retired.filter((token) => token !== labelled.token);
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
