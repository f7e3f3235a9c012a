import { setOf } from "../../config.ts";
import { ANY_TOKEN, amend, isDead, isPromoted, type Journal, LONGEST_STALE_READ, makeCurrent } from "../../journal.ts";
import {
  type Distribution,
  type Gate,
  knowsLabels,
  NO_TOKEN,
  type Observation,
  sameTokens,
  type Token,
} from "../../model.ts";
import { rememberCut } from "../cut.ts";
import { isUnadopted, rememberAdoption } from "../rules/adoption.ts";
import { rememberSearch } from "../rules/search.ts";
import { tokensSeenSent } from "../sending.ts";
import { abandon } from "../start.ts";
import { isForced, keepUnwritable } from "../waivers.ts";
import { forgetIfBehind, moveToSecret, recallEmergency } from "./secret.ts";
import { rememberSenders } from "./senders.ts";

/** A gate without a lock token is known by what it accepts. */
export const stateOf = ({ lockToken, accepts }: Pick<Gate, "lockToken" | "accepts">): string =>
  lockToken ?? accepts.toSorted().join();

/** Our write to a resource that reads as it did before, if there is one. */
export function staleRead(journal: Journal, { secret, gates, distributions }: Observation, now: number) {
  const states = new Map([
    [secret.arn, !secret.unread && secret.labelled.versionId],
    ...gates.map((gate) => [gate.id, !gate.unread && stateOf(gate)] as const),
    ...distributions.map(({ id, etag }) => [id, etag] as const),
  ]);
  return journal.overwritten.find(({ resource, state, until }) => now < until && states.get(resource) === state);
}

/** The journal after an observation: which token is current, and since when each condition has held. */
export function remember(known: Journal, observation: Observation, now: number): Journal {
  if (staleRead(known, observation, now)) return known;
  const { secret, gates } = observation;
  return amend(known, (draft) => {
    if ((known.secretArn ?? secret.arn) !== secret.arn) moveToSecret(draft, secret, now);
    draft.secretArn = secret.arn;
    draft.overwritten = draft.overwritten.filter(({ until }) => now < until);
    const wasBehind = forgetIfBehind(draft, observation, now);
    if (!secret.unread) rememberSecret(draft, observation, now);
    // What such a journal held current is the previous token only if the secret agrees.
    const isDoubtful = wasBehind && draft.previous?.token === known.current?.token;
    if (isDoubtful && draft.previous?.versionId !== secret.previousId) draft.previous = undefined;
    revokeEarlierTokens(draft, observation);
    revokeWhatWasMissed(draft, gates);
    rememberCut(draft, gates, now);
    rememberAdoption(draft, known, observation);
    rememberSearch(draft, observation);
    const seen = gates.filter(({ id, unread }) => !unread || id in draft.gates);
    draft.gates = Object.fromEntries(seen.map((gate) => [gate.id, acceptedSince(draft.gates[gate.id], gate, now)]));
    rememberSenders(draft, observation, now);
    rememberTrouble(draft, observation);
    forgetPastFailures(draft, known, observation);
    rememberSets(draft, known, observation, now);
    draft.spellings = Object.keys(observation.spellings ?? {}).length > 0 ? observation.spellings : undefined;
  });
}

function rememberSets(draft: Journal, known: Journal, { gates, gateSets = [] }: Observation, now: number): void {
  // Only a read that cannot be stale shows that a rule is deleted.
  const mayExist = (id: string, since: number) =>
    now < since + LONGEST_STALE_READ || gates.some(({ set, unread }) => unread && set === setOf(id));
  const adopted = Object.keys(known.gates).filter((id) => !isUnadopted(known, id));
  const missing = [...Object.entries(known.vanished ?? {}), ...adopted.map((id) => [id, now] as const)].filter(
    ([id, since]) => !(id in draft.gates) && gateSets.includes(setOf(id)) && mayExist(id, since),
  );
  draft.vanished = missing.length > 0 ? Object.fromEntries(missing) : undefined;
  draft.gateSets = gateSets.length > 0 ? gateSets : undefined;
}

function rememberTrouble(draft: Journal, { gates, distributions }: Observation): void {
  const sources = [...gates.map((gate) => ({ ...gate, id: gate.set ?? gate.id })), ...distributions];
  const collect = <T>(valueFor: (resource: Gate | Distribution) => T | undefined) => {
    const entries = sources.map((one) => [one.id, valueFor(one)] as const);
    const known = entries.filter((entry): entry is readonly [string, T] => entry[1] !== undefined);
    return known.length > 0 ? Object.fromEntries(known) : undefined;
  };
  draft.missingSince = collect(({ id, unread }) =>
    unread === "skipped" ? draft.missingSince?.[id] : unread?.missing?.since,
  );
  draft.seenIn = collect(({ id, unread, account }) => (unread ? draft.seenIn?.[id] : account));
}

/** A write that had failed may have landed since, from an invocation that died before it could say so. */
function forgetPastFailures(draft: Journal, known: Journal, { gates, distributions }: Observation): void {
  const { current, rotation } = draft;
  const gained = ({ id, accepts }: Gate) =>
    accepts.some((token) => token === rotation?.token && !known.gates[id]?.[token]);
  const switched = ({ sends }: Distribution) => current !== undefined && sameTokens(sends, [current.token]);
  const written = [...gates.filter(gained), ...distributions.filter(switched)];
  keepUnwritable(draft, (id) => !written.some((one) => one.id === id && !one.unread));
}

function rememberSecret(draft: Journal, observation: Observation, now: number): void {
  const { secret, gates } = observation;
  recallEmergency(draft, secret, now);
  const { rotation, current, previous } = draft;
  const minted = secret.versions.find(({ versionId }) => versionId === rotation?.versionId);
  if (rotation && minted) rotation.token = minted.token;

  const { token, createdAt } = secret.labelled;
  // A label on an older version is a stale read, or an old token that someone wants back.
  const isOlder = secret.versions.some(
    (version) => version.versionId === current?.versionId && createdAt < version.createdAt,
  );
  const isLater = !isOlder && token !== previous?.token;
  const isNew = isLater && !isDead(draft, token) && rotation?.kind !== "emergency";
  // The label never goes back to a revoked token from a later one that is in use, as a restored journal would have it.
  const isFurtherOn =
    isLater &&
    secret.versions.some(({ versionId, token }) => versionId === current?.versionId && draft.revoked.includes(token)) &&
    gates.some(({ accepts }) => accepts.includes(token));
  // Our promotion went unrecorded, and someone has moved the label on since.
  if (isNew && minted && token !== current?.token && minted.versionId === secret.previousId)
    makeCurrent(draft, minted, now);
  if (isNew && rotation?.kind === "rollback" && !isPromoted(draft) && ![current?.token, rotation.token].includes(token))
    abandon(draft, now, "by a token set from outside");
  if (!current || token === current.token || token === rotation?.token || isNew || isFurtherOn)
    makeCurrent(draft, secret.labelled, now);
  if (draft.current?.token === token) draft.currentCreatedAt = createdAt;

  if (!knowsLabels(observation)) return;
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
    // A gate that has lost its check no longer shows these.
    ...tokensSeenSent(draft),
    ...(observation?.gates ?? []).flatMap(({ accepts }) => accepts),
    ...(observation?.distributions ?? []).flatMap(({ configured, sends }) => (configured ? sends : [])),
  ];
  draft.revoked.push(...seen.filter((token) => token !== rotation.token && token !== NO_TOKEN));
}

/** A gate that an emergency went on without shows its tokens only when it returns. */
function revokeWhatWasMissed(draft: Journal, gates: Gate[]): void {
  if (draft.rotation || draft.lastFinished !== "emergency") return;
  const missed = gates.filter(({ id, set = id }) => [id, set].some((one) => isForced(draft, "unreachable", one)));
  // The previous token is revoked already, unless it is the emergency's own or a later one.
  const spared = [draft.current?.token, draft.previous?.token];
  draft.revoked.push(...missed.flatMap(({ accepts }) => accepts).filter((token) => !spared.includes(token)));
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
