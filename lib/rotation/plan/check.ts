import { unique } from "../../base/unique.ts";
import { isDead, isPromoted } from "../journal.ts";
import { type Distribution, type Gate, knowsLabels, NO_TOKEN, type Token, type Wait } from "../model.ts";
import { type Claim, type Holdings, holders, isBinding, isHeldEverywhere, RANKS } from "./claims.ts";
import { isKeptForProbe } from "./rules/probes.ts";
import { sendingOf, tokensSeenSent } from "./sending.ts";
import type { Situation } from "./situation.ts";

// The five rules of docs/rotation.md. A request is refused only where an edge's token meets a gate that lacks it:
// rule 1 keeps us from taking that token away, rule 2 from sending it too soon, and rule 3 from closing a gate on it.
// Rule 4 keeps dead tokens dead, and rule 5 keeps a full gate from ending the rotation.

/** Rule 1. A token leaves a gate only when no distribution has sent it for the drain and the overlap. */
export function keepWhatIsSent(situation: Situation, gate: Gate): Claim[] {
  const reasonToKeep = (token: Token): Claim["reason"] | undefined => {
    if (situation.isInUse(token)) return "in use";
    if (situation.now < situation.overlapEndsAt(token)) return "overlap";
    if (isKeptForProbe(situation, token)) return "awaiting a probe";
    if (isPromoted(situation.journal) && isAwaitingRetry(situation, token)) return "awaiting a retry";
    const wasOnceSent = sendingOf(situation.journal, token).is !== "unknown" && !situation.isRevoked(token);
    return wasOnceSent && !situation.isCalm ? "maybe on an edge" : undefined;
  };
  return gate.accepts.flatMap((token) => {
    const reason = gate.patterns.includes(token) ? undefined : reasonToKeep(token);
    return reason ? { token, reason } : [];
  });
}

const isAwaitingRetry = (situation: Situation, token: Token): boolean =>
  situation.settledAt(situation.current) > situation.now &&
  situation.observation.distributions.some(
    ({ configured, unread, sends }) => configured && !unread && sends.includes(token),
  );

/** Rule 2. A distribution is given a token only when every gate has accepted it for the settle. Until then, a wait. */
export function sendOnlyWhatHasSettled(situation: Situation, token: Token, gates: Gate[]): Wait | undefined {
  const until = situation.settledAt(token, gates);
  return until > situation.now ? { reason: `the gates to settle on token ${token}`, until } : undefined;
}

/** Rule 3. A gate starts to block, or loses a wildcard, only when all that arrives is known and `tokens` admit it. */
export function closeLast(situation: Situation, tokens: Token[]): "close" | "stay open" {
  const arriving = tokensSeenSent(situation.journal).filter((token) => situation.isInUse(token));
  return situation.isCalm && arriving.every((token) => tokens.includes(token)) ? "close" : "stay open";
}

/** Rule 4. A gate is given only the current token, the new one, or the previous one if it is sent and not revoked. */
export function addOnlyLiveTokens(situation: Situation): Claim[] {
  const { current, candidate, journal, configured } = situation;
  // Only the secret's labels can show that a restored journal has missed a revocation.
  const previous = knowsLabels(situation.observation) ? journal.previous?.token : undefined;
  const { secret } = situation.observation;
  const claims: Claim[] = [];
  // Distributions may have to gather on a revoked token, to make room for its successor.
  const mayGather = isCrowded(situation) && !secret.unread && secret.labelled.token === current;
  if (!situation.isRevoked(current) || mayGather) claims.push({ token: current, reason: "current" });
  if (
    previous &&
    !situation.isRevoked(previous) &&
    configured.some((one) => !one.unread && situation.maySend(one).includes(previous))
  )
    claims.push({ token: previous, reason: "sent again" });
  if (candidate) claims.push({ token: candidate, reason: "candidate" });
  return claims.filter(({ token }) => situation.isInSecret(token));
}

/** Rule 5. A gate holds only what it has room for, by rank; when it is crowded, `gatheringPoint` clears it. */
export function shareTheRoom(gate: Gate, claims: Claim[]): Token[] {
  const byRank = claims.toSorted((a, b) => RANKS[a.reason] - RANKS[b.reason]);
  const room = Math.max(gate.room, claims.filter(isBinding).length);
  return unique(byRank.map(({ token }) => token)).slice(0, room);
}

/** Whether some gate is so full of tokens being sent that distributions must move before it can take a new one. */
export function isCrowded(situation: Situation): boolean {
  const goal = situation.candidate ?? situation.current;
  return situation.gates.some(({ accepts, patterns, room }) => {
    const occupants = accepts.filter(
      (token) => token !== goal && (situation.isSent(token) || patterns.includes(token)),
    );
    return occupants.length >= room;
  });
}

/** Where a distribution goes while some gate lacks AWSCURRENT: to a token in use that loses it no gate. */
export function gatheringPoint(situation: Situation, holdings: Holdings, { sends }: Distribution): Token | undefined {
  const { journal, configured } = situation;
  const admitting = sends.flatMap((token) => holders(holdings, token));
  const isNoWorse = (token: Token) =>
    token !== NO_TOKEN &&
    holders(holdings, token).length > 0 &&
    admitting.every((gate) => holders(holdings, token).includes(gate));

  const inMoreGates = (a: Token, b: Token) => holders(holdings, b).length - holders(holdings, a).length;
  const aliveFirst = (a: Token, b: Token) => Number(isDead(journal, a)) - Number(isDead(journal, b));
  const previousFirst = (a: Token, b: Token) =>
    Number(b === journal.previous?.token) - Number(a === journal.previous?.token);
  return unique(configured.flatMap((one) => one.sends))
    .filter((token) => (isCrowded(situation) ? isNoWorse(token) : isHeldEverywhere(holdings, token)))
    .sort((a, b) => inMoreGates(a, b) || aliveFirst(a, b) || previousFirst(a, b) || a.localeCompare(b))[0];
}
