import { SECOND } from "../../../base/clock.ts";
import { type RotationConfig, setOf } from "../../config.ts";
import { amend, type Journal, keepUnwritable, LONGEST_STALE_READ, noteAccepted } from "../../journal.ts";
import { type Distribution, type Gate, knowsLabels, type Observation, problemOf, sameTokens } from "../../model.ts";
import { isUnadopted, rememberAdoption } from "../rules/adoption.ts";
import { rememberCut } from "./cut.ts";
import { rememberLabel } from "./label.ts";
import { withoutStaleReads } from "./last-known.ts";
import { moveToSecret, recallEmergency, revokeEarlierTokens } from "./revocation.ts";
import { rememberSenders } from "./senders.ts";

/** The journal after an observation: which token is current, and since when each condition has held. */
export function remember(known: Journal, seen: Observation, now: number, timing: RotationConfig["timing"]): Journal {
  const observation = withoutStaleReads(known, seen, now);
  return amend(known, (draft) => {
    draft.overwritten = draft.overwritten.filter(({ until }) => now < until);
    rememberSecret(draft, observation, now);
    revokeEarlierTokens(draft, observation);
    rememberAdoption(draft, known, observation);
    rememberSearch(draft, observation);
    rememberGates(draft, known, observation, now);
    rememberCut(draft, observation, now, timing.settleSeconds * SECOND);
    rememberTrouble(draft, known, observation);
    rememberSenders(draft, observation, now, timing.drainSeconds * SECOND);
  });
}

function rememberSecret(draft: Journal, observation: Observation, now: number): void {
  const { secret } = observation;
  if ((draft.secretArn ?? secret.arn) !== secret.arn) moveToSecret(draft, observation, now);
  draft.secretArn = secret.arn;
  if (secret.unread) return;
  recallEmergency(draft, secret, now);
  const minted = secret.versions.find(({ versionId }) => versionId === draft.rotation?.versionId);
  if (draft.rotation && minted) draft.rotation.token = minted.token;
  rememberLabel(draft, observation, now);
  for (const [versionId, since] of knowsLabels(observation) ? Object.entries(draft.unwantedPending) : [])
    if (versionId !== secret.pendingId && now >= since + LONGEST_STALE_READ) delete draft.unwantedPending[versionId];
}

/** Takes in this invocation's search, unless the journal has a later one or a rotation has started since. */
function rememberSearch(draft: Journal, { search }: Observation): void {
  const since = Math.max(draft.search?.endedAt ?? 0, draft.rotation?.startedAt ?? 0);
  if (search && search.endedAt >= since) draft.search = search;
}

const orNothing = <T extends object>(value: T): T | undefined => (Object.keys(value).length > 0 ? value : undefined);

function rememberGates(draft: Journal, known: Journal, observation: Observation, now: number): void {
  const { gates, gateSets = [], spellings = {} } = observation;
  for (const id of Object.keys(draft.gates)) if (!gates.some((gate) => gate.id === id)) delete draft.gates[id];
  for (const gate of gates) if (!gate.unread) noteAccepted(draft, gate, now);

  // Only a read that cannot be stale shows that a rule of a listener or "*" is deleted.
  const mayExist = (id: string, since: number) =>
    now < since + LONGEST_STALE_READ || gates.some(({ set, unread }) => unread && set === setOf(id));
  const adopted = Object.keys(known.gates).filter((id) => !isUnadopted(known, id));
  const missing = [...Object.entries(known.vanished ?? {}), ...adopted.map((id) => [id, now] as const)].filter(
    ([id, since]) => !(id in draft.gates) && gateSets.includes(setOf(id)) && mayExist(id, since),
  );
  draft.vanished = orNothing(Object.fromEntries(missing));
  draft.gateSets = orNothing(gateSets);
  draft.spellings = orNothing(spellings);
}

function rememberTrouble(draft: Journal, known: Journal, { gates, distributions }: Observation): void {
  const sources = [...gates.map((gate) => ({ ...gate, id: gate.set ?? gate.id })), ...distributions];
  const collect = <T>(valueFor: (resource: Gate | Distribution) => T | undefined) => {
    const entries = sources.map((one) => [one.id, valueFor(one)] as const);
    return orNothing(Object.fromEntries(entries.filter((one): one is readonly [string, T] => one[1] !== undefined)));
  };
  draft.missingSince = collect((one) =>
    one.unread === "skipped" ? draft.missingSince?.[one.id] : problemOf(one)?.missing?.since,
  );
  draft.seenIn = collect(({ id, unread, account }) => (unread ? draft.seenIn?.[id] : account));

  // A write that had failed may have landed since, from an invocation that died before it could say so.
  const { current, rotation } = draft;
  const gained = ({ id, accepts }: Gate) =>
    accepts.some((token) => token === rotation?.token && !known.gates[id]?.[token]);
  const switched = ({ sends }: Distribution) => current !== undefined && sameTokens(sends, [current.token]);
  const written = [...gates.filter(gained), ...distributions.filter(switched)];
  keepUnwritable(draft, (id) => !written.some((one) => one.id === id && !one.unread));
}
