import { type Journal, seenOn } from "../../journal.ts";
import {
  ANY_TOKEN,
  type Distribution,
  type Gate,
  MOST_TOKENS_IN_A_GATE,
  type Observation,
  type Problem,
  type SecretState,
  type Token,
} from "../../model.ts";

// What stands in for a resource that was not read, or that read as it did before our last write to it.

export function lastKnownGate(journal: Journal, gate: Pick<Gate, "id" | "type" | "set" | "unread" | "account">): Gate {
  const held = Object.keys(journal.gates[gate.id] ?? {});
  const isOpen = held.includes(ANY_TOKEN);
  const state = { accepts: isOpen ? [] : held, patterns: [], room: MOST_TOKENS_IN_A_GATE };
  return { ...gate, ...state, enforcement: isOpen ? "off" : "block", mode: "block" };
}

export function lastKnownSender(
  journal: Journal,
  sender: Pick<Distribution, "id" | "configured" | "unread" | "account">,
): Distribution {
  const deployed = journal.distributions[sender.id]?.deployedSince !== undefined;
  return { ...sender, sends: seenOn(journal, sender.id), deployed };
}

/** Undefined when the journal has never seen the secret. Its versions are those whose values were found elsewhere. */
export function lastKnownSecret(
  journal: Journal,
  unread: Problem,
  hasValue: (token: Token) => boolean,
  now: number,
): SecretState | undefined {
  const { secretArn, current, previous, rotation, currentCreatedAt: createdAt = now } = journal;
  if (!secretArn || !current) return undefined;
  const versions = [current, previous, rotation].flatMap((one) =>
    one?.token !== undefined && hasValue(one.token) ? { versionId: one.versionId, token: one.token, createdAt } : [],
  );
  return { arn: secretArn, unread, labelled: { ...current, createdAt }, versions };
}

/** A gate without a lock token is known by what it accepts. */
export const stateOf = ({ lockToken, accepts }: Pick<Gate, "lockToken" | "accepts">): string =>
  lockToken ?? accepts.toSorted().join();

export function staleReads({ overwritten }: Journal, { secret, gates, distributions }: Observation, now: number) {
  if (overwritten.length === 0) return [];
  const states = new Map([
    [secret.arn, !secret.unread && secret.labelled.versionId],
    ...gates.map((gate) => [gate.id, !gate.unread && stateOf(gate)] as const),
    ...distributions.map(({ id, etag }) => [id, etag] as const),
  ]);
  return overwritten.filter(({ resource, state, until }) => now < until && states.get(resource) === state);
}

export function withoutStaleReads(journal: Journal, seen: Observation, now: number): Observation {
  const stale = staleReads(journal, seen, now).map(({ resource }) => resource);
  if (stale.length === 0) return seen;
  const { secret, gates, distributions } = seen;
  const unread = "stale";
  const labelled = secret.versions.find(({ token }) => token === journal.current?.token) ?? secret.labelled;
  return {
    ...seen,
    secret: stale.includes(secret.arn) ? { ...secret, labelled: { ...labelled, ...journal.current } } : secret,
    gates: gates.map((one) =>
      stale.includes(one.id) ? { ...lastKnownGate(journal, { ...one, unread }), room: one.room } : one,
    ),
    distributions: distributions.map((one) =>
      stale.includes(one.id) ? lastKnownSender(journal, { ...one, unread }) : one,
    ),
  };
}
