import { ANY_TOKEN, amend, isDead, type Journal, journalFormat, LONGEST_STALE_READ, makeCurrent } from "../journal.ts";
import { type Distribution, type Gate, NO_TOKEN, type Observation, type Token, unique } from "./model.ts";
import { sendingOf, setSending, tokensSeenSent } from "./sending.ts";

/** A gate without a lock token is known by what it accepts. */
export const stateOf = ({ lockToken, accepts }: Pick<Gate, "lockToken" | "accepts">): string =>
  lockToken ?? accepts.toSorted().join();

/** Our write to a resource that reads as it did before, if there is one. */
export function staleRead(journal: Journal, { secret, gates, distributions }: Observation, now: number) {
  const states = new Map([
    [secret.arn, secret.labelled.versionId],
    ...gates.map((gate) => [gate.id, stateOf(gate)] as const),
    ...distributions.map(({ id, etag = "" }) => [id, etag] as const),
  ]);
  return journal.overwritten.find(({ resource, state, until }) => now < until && states.get(resource) === state);
}

/** The journal after an observation: which token is current, and since when each condition has held. */
export function remember(known: Journal, observation: Observation, now: number): Journal {
  if (staleRead(known, observation, now)) return known;
  const { secret, gates } = observation;
  const isSameSecret = (known.secretArn ?? secret.arn) === secret.arn;
  return amend(isSameSecret ? known : { ...journalFormat.empty(), pausedSince: known.pausedSince }, (draft) => {
    draft.secretArn = secret.arn;
    draft.overwritten = draft.overwritten.filter(({ until }) => now < until);
    rememberSecret(draft, observation, now);
    revokeEarlierTokens(draft, observation);
    draft.gates = Object.fromEntries(gates.map((gate) => [gate.id, acceptedSince(draft.gates[gate.id], gate, now)]));
    rememberSenders(draft, observation, now);
  });
}

function rememberSecret(draft: Journal, { secret }: Observation, now: number): void {
  const { rotation, current, previous } = draft;
  const minted = secret.versions.find(({ versionId }) => versionId === rotation?.versionId);
  if (rotation && minted) rotation.token = minted.token;

  const { token, createdAt } = secret.labelled;
  // A label on an older version is a stale read, or an old token that someone wants back.
  const isOlder = secret.versions.some(
    (version) => version.versionId === current?.versionId && createdAt < version.createdAt,
  );
  const isNew = !isOlder && !isDead(draft, token) && token !== previous?.token && rotation?.kind !== "emergency";
  if (!current || token === current.token || token === rotation?.token || isNew)
    makeCurrent(draft, secret.labelled, now);

  for (const [versionId, since] of Object.entries(draft.unwantedPending)) {
    if (versionId !== secret.pendingId && now >= since + LONGEST_STALE_READ) delete draft.unwantedPending[versionId];
  }
}

/** While an emergency runs, every token but its own is revoked on sight. */
export function revokeEarlierTokens(draft: Journal, observation: Observation | undefined): void {
  const { rotation, current, previous } = draft;
  if (rotation?.kind !== "emergency") return;
  const seen = [
    ...[current, previous, ...(observation?.secret.versions ?? [])].flatMap((version) => version?.token ?? []),
    ...(observation?.gates ?? []).flatMap(({ accepts }) => accepts),
    ...(observation?.distributions ?? []).flatMap(({ configured, sends }) => (configured ? sends : [])),
  ];
  draft.revoked.push(...seen.filter((token) => token !== rotation.token && token !== NO_TOKEN));
}

/** A gate without its check accepts everything, and that time counts for the tokens that it is then given. */
export function acceptedSince(
  before: Record<Token, number> = {},
  gate: Pick<Gate, "accepts" | "enforcement">,
  now: number,
) {
  if (gate.enforcement === "off") return { [ANY_TOKEN]: before[ANY_TOKEN] ?? now };
  return Object.fromEntries(gate.accepts.map((token) => [token, before[token] ?? before[ANY_TOKEN] ?? now]));
}

function rememberSenders(draft: Journal, { gates, distributions }: Observation, now: number): void {
  const inGates = unique(
    gates.flatMap(({ accepts, patterns }) => accepts.filter((token) => !patterns.includes(token))),
  );
  // A gate that has lost its check no longer shows which tokens work.
  const live = [draft.current?.token, draft.previous?.token, ...tokensSeenSent(draft)].filter(
    (token) => token !== undefined && !isDead(draft, token),
  );
  // A distribution that is not configured matters only for tokens that work, and an emergency does not wait for it.
  const matters = ({ configured }: Distribution, token: Token) =>
    configured || ((inGates.includes(token) || live.includes(token)) && !draft.revoked.includes(token));

  const senders: Journal["distributions"] = {};
  for (const distribution of distributions) {
    const { id, configured, deployed, sends } = distribution;
    const before = draft.distributions[id];
    if (!before && !sends.some((token) => matters(distribution, token))) continue;
    // With no record, it may have been sending anything that a gate accepts.
    const earlier = before?.sends ?? inGates;
    if (!before && configured) for (const token of earlier) setSending(draft, token, { is: "sent" });
    const maySend = unique(deployed ? sends : [...earlier, ...sends]).filter((token) => matters(distribution, token));
    const isUnchanged = sends.every((token) => earlier.includes(token));
    const deployedSince = deployed ? (isUnchanged ? (before?.deployedSince ?? now) : now) : undefined;
    if (maySend.length > 0) senders[id] = { sends: maySend, deployedSince };
  }
  draft.distributions = senders;

  // Terraform may send AWSCURRENT at any moment, so that counts as sent.
  const sent = new Set([...Object.values(senders).flatMap(({ sends }) => sends), draft.current?.token ?? NO_TOKEN]);
  for (const token of tokensSeenSent(draft)) {
    if (!inGates.includes(token)) setSending(draft, token, { is: "unknown" });
    else if (sendingOf(draft, token).is === "sent") setSending(draft, token, { is: "stopped", at: now });
  }
  for (const token of sent) setSending(draft, token, { is: "sent" });
}
