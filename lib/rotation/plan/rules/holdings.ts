import { unique } from "../../../base/unique.ts";
import { isPromoted } from "../../journal.ts";
import { type Gate, knowsLabels, refuses, type Step, type Token, type Wait } from "../../model.ts";
import { objectionTo } from "../check.ts";
import type { Situation } from "../situation.ts";
import { isCutting } from "../waivers.ts";
import { isUnadopted } from "./adoption.ts";
import { isKeptForProbe } from "./probes.ts";

// What each gate should hold. It has room for two or three tokens, which go in this order:
//
//   1. those that it holds and that may still arrive
//   2. the current token
//   3. the previous token, if a saved plan has put it back on a distribution
//   4. those that it holds and that are in their overlap, or wait for a probe or a retry
//   5. the rotation's new token
//
// Only 2, 3 and 5 are ever added, and that is G3.

export interface Holding extends Pick<Gate, "enforcement"> {
  tokens: Token[];
  /** Set while it has to stay open. */
  waits?: Wait[];
}

export type Holdings = Map<Gate, Holding>;

export const holdingsOf = (situation: Situation): Holdings =>
  new Map(situation.observation.gates.map((gate) => [gate, holdingOf(situation, gate)]));

/** The gates that will hold the token after this plan, or have no check. */
export const holders = (holdings: Holdings, gates: Gate[], token: Token): Gate[] =>
  gates.filter((gate) => holdings.get(gate)?.tokens.includes(token) || gate.enforcement === "off");

function holdingOf(situation: Situation, gate: Gate): Holding {
  const { id, accepts, enforcement, mode, patterns } = gate;
  if (gate.isVacant) return { tokens: accepts, enforcement };
  if (isUnadopted(situation.journal, id)) return { tokens: withWhatItRefuses(situation, gate), enforcement };
  const tokens = cutTokens(situation, gate) ?? share(situation, gate, []);
  // One that was not read can only lose tokens, as far as anything may rely on it.
  if (gate.unread) return { tokens: tokens.filter((token) => accepts.includes(token)), enforcement };
  const isToClose = patterns.length > 0 || (enforcement !== "block" && mode === "block");
  const closing: Step = { action: "set-gate", gateId: id, tokens, enforcement: mode, retires: [] };
  const waits = isToClose ? objectionTo(closing, situation, []) : undefined;
  if (!waits) return { tokens, enforcement: mode };
  return { tokens: share(situation, gate, patterns), enforcement: mode === "block" ? enforcement : mode, waits };
}

function cutTokens({ rotation, candidate, current, now }: Situation, gate: Gate): Token[] | undefined {
  if (!isCutting(rotation, now)) return undefined;
  const token = candidate ?? (rotation?.token === current ? current : undefined);
  return token === undefined ? gate.accepts : [token];
}

function share(situation: Situation, gate: Gate, wildcards: Token[]): Token[] {
  const held = gate.accepts.filter((token) => !gate.patterns.includes(token));
  const needed = [...wildcards, ...held.filter((token) => situation.mayArrive(token))];
  const lingering = held.filter((token) => isStillUseful(situation, token));
  const addable = (tokens: Token[]) => tokens.filter((token) => mayBeGiven(situation, gate, token));
  const wanted = [...addable(liveTokens(situation)), ...lingering, ...addable([situation.candidate ?? []].flat())];
  return unique([...needed, ...wanted]).slice(0, Math.max(gate.room, needed.length));
}

function isStillUseful(situation: Situation, token: Token): boolean {
  const { observation, current, now } = situation;
  // A distribution that was forced may have been mended, and cannot be tried again until the gates have settled.
  const awaitsRetry =
    now < situation.settledAt(current) &&
    isPromoted(situation.journal) &&
    observation.distributions.some(({ configured, unread, sends }) => configured && !unread && sends.includes(token));
  return now < situation.overlapEndsAt(token) || isKeptForProbe(situation, token) || awaitsRetry;
}

/** A gate that is new to us loses nothing, and gains only a token that it refuses CloudFront. */
function withWhatItRefuses(situation: Situation, gate: Gate): Token[] {
  const refused = situation.configured.flatMap((one) =>
    refuses(gate, one) && !gate.twin && !gate.unread ? one.sends : [],
  );
  const added = liveTokens(situation).filter((token) => refused.includes(token) && mayBeGiven(situation, gate, token));
  return unique([...gate.accepts, ...added]).slice(0, Math.max(gate.room, gate.accepts.length));
}

function liveTokens(situation: Situation): Token[] {
  const { current, journal, configured, observation } = situation;
  const { secret } = observation;
  // Distributions may have to gather on a revoked token, to make room for its successor.
  const mayGather = isCrowded(situation) && !secret.unread && secret.labelled.token === current;
  // Only the secret's labels can show that a restored journal has missed a revocation.
  const previous = knowsLabels(observation) ? journal.previous?.token : undefined;
  const isBack = (token: Token) =>
    !situation.isRevoked(token) && configured.some((one) => !one.unread && situation.maySend(one).includes(token));
  return [
    ...(mayGather || !situation.isRevoked(current) ? [current] : []),
    ...(previous !== undefined && isBack(previous) ? [previous] : []),
  ];
}

/** A token that does not fit one gate is not rolled out to any. */
function mayBeGiven(situation: Situation, gate: Gate, token: Token): boolean {
  const isInNoGate = situation.gates.every(({ accepts }) => !accepts.includes(token));
  const asked = isInNoGate ? situation.gates : [gate];
  return situation.isInSecret(token) && asked.every(({ unfit }) => unfit?.[token] === undefined);
}

/** Whether some gate is so full of tokens being sent that distributions must move before it can take a new one. */
export function isCrowded(situation: Situation): boolean {
  const goal = situation.candidate ?? situation.current;
  const isStaying = (token: Token) => situation.isSent(token) || token === situation.liveLabel;
  return situation.gates.some(
    ({ accepts, patterns, room }) =>
      accepts.filter((token) => token !== goal && (isStaying(token) || patterns.includes(token))).length >= room,
  );
}
