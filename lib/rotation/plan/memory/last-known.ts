import { ANY_TOKEN, type Journal } from "../../journal.ts";
import {
  type Distribution,
  type Gate,
  MOST_TOKENS_IN_A_GATE,
  type Problem,
  type SecretState,
  type Token,
} from "../../model.ts";

// What stands in for a resource that was not read. One that was never seen accepts nothing, and may send anything.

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
  const { sends = [], deployedSince } = journal.distributions[sender.id] ?? {};
  return { ...sender, sends, deployed: deployedSince !== undefined };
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
