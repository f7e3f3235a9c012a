import type { Finding } from "../../reconciler/result.ts";
import { isDead } from "../journal.ts";
import { type Decision, type Gate, sameTokens, type Token, unique } from "./model.ts";
import { isKeptForProbe } from "./probe-rules.ts";
import type { Situation } from "./situation.ts";

/** What each gate should hold now. */
export type Holdings = Map<Gate, Token[]>;

export function holdingsOf(situation: Situation): Holdings {
  const { rotation, gates, candidate, current } = situation;
  if (rotation?.cutTraffic) {
    const only = candidate ?? (rotation.token === current ? current : undefined);
    return new Map(gates.map((gate) => [gate, only ? [only] : gate.accepts]));
  }
  const isCalm = situation.unrest().length === 0;
  const needed = neededTokens(situation);
  return new Map(
    gates.map((gate) => {
      const held = gate.accepts.filter((token) => !gate.patterns.includes(token));
      const staying = held.filter((token) => situation.isInUse(token));
      // In order of their claim on the room that is left.
      const wanted = [
        ...needed,
        ...held.filter((token) => situation.now < situation.overlapEndsAt(token) || isKeptForProbe(situation, token)),
        ...(candidate ? [candidate] : []),
        // A deployment that we did not start may have put an old token back on some edges for a while.
        ...held.filter((token) => !isCalm && token in situation.journal.sentUntil && !isDead(situation.journal, token)),
      ];
      const fit = (first: Token[]) => unique([...first, ...wanted]).slice(0, Math.max(gate.room, first.length));
      const exact = fit(staying);
      const needsPatterns = gate.patterns.length > 0 && !(isCalm && admitsAllTraffic(situation, exact));
      return [gate, needsPatterns ? fit([...gate.patterns, ...staying]) : exact];
    }),
  );
}

/** The tokens that a gate takes even if it has lost them. No other old token is ever added. */
function neededTokens(situation: Situation): Token[] {
  const { current, journal, configured } = situation;
  const previous = journal.previous?.token;
  const isBack =
    previous !== undefined &&
    !situation.isRevoked(previous) &&
    configured.some((distribution) => situation.maySend(distribution).includes(previous));
  const wantsCurrent = !situation.isRevoked(current) || isCrowded(situation);
  return [...(wantsCurrent ? [current] : []), ...(isBack ? [previous] : [])].filter((token) =>
    situation.isInSecret(token),
  );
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

function admitsAllTraffic(situation: Situation, tokens: Token[]): boolean {
  return Object.keys(situation.journal.sentUntil).every((token) => !situation.isInUse(token) || tokens.includes(token));
}

/** The gates that admit the token, or will after this plan. */
export const holders = (holdings: Holdings, token: Token): Gate[] =>
  [...holdings].flatMap(([gate, tokens]) => (tokens.includes(token) || gate.enforcement === "off" ? gate : []));

export const isHeldEverywhere = (holdings: Holdings, token: Token): boolean =>
  holders(holdings, token).length === holdings.size;

export function gateRules(situation: Situation, holdings: Holdings): Decision[] {
  const kept = new Set([...holdings.values()].flat());
  const unrest = situation.unrest();
  const isCut = situation.rotation?.cutTraffic && [...kept].every((token) => token === situation.rotation?.token);
  const lingering = [...kept].filter((token) => token !== situation.current && token !== situation.candidate);
  return [
    ...[...holdings].flatMap(([gate, tokens]): Decision[] => {
      // Enforcement starts last.
      const isReady = isCut || (unrest.length === 0 && admitsAllTraffic(situation, tokens));
      const mustWait = gate.mode === "block" && gate.enforcement !== "block" && !isReady;
      const enforcement = mustWait ? gate.enforcement : gate.mode;
      const isUnchanged = enforcement === gate.enforcement && sameTokens(tokens, gate.accepts);
      const findings = [...roomFindings(situation, gate), ...openFindings(gate, mustWait, tokens)];
      const waits = mustWait ? unrest : [];
      if (isUnchanged || enforcement === "off" || tokens.length === 0) return [...findings, ...waits];
      const retires = gate.accepts.filter((token) => !kept.has(token));
      return [{ action: "set-gate", gateId: gate.id, tokens, enforcement, retires }, ...findings, ...waits];
    }),
    ...lingering.flatMap((token) => whyItStays(situation, token)),
  ];
}

function whyItStays(situation: Situation, token: Token): Decision[] {
  // The distribution rules say what a token that is being sent waits for.
  if (situation.isSent(token)) return [];
  const until = situation.overlapEndsAt(token);
  if (until <= situation.now) return situation.unrest();
  const what = until > situation.drainedAt(token) ? "drain and overlap" : "drain";
  return [{ reason: `the ${what} of token ${token}`, until }];
}

export const noRoomMessage = (gate: Gate): string =>
  `${gate.id} has room for ${gate.room === 1 ? "one token" : "no token"}, and a rotation needs two. ` +
  (gate.type === "alb-rule"
    ? "A listener rule holds five values in all: split it into rules with at most three other values each."
    : "Replace the rule group with one that has more capacity.");

function roomFindings({ rotation, current, candidate }: Situation, gate: Gate): Finding[] {
  if (gate.room >= 2) return [];
  const isBlocked =
    gate.room < 1 || (!rotation?.cutTraffic && gate.accepts.length > 0 && !gate.accepts.includes(candidate ?? current));
  return [{ code: "no-room", level: isBlocked ? "hold" : "warning", resource: gate.id, message: noRoomMessage(gate) }];
}

function openFindings(gate: Gate, mustWait: boolean, tokens: Token[]): Finding[] {
  const hasPattern = gate.patterns.some((pattern) => tokens.includes(pattern));
  if (!mustWait && !hasPattern) return [];
  const state = hasPattern ? "accepts a wildcard" : gate.enforcement === "off" ? "has no token check" : "only counts";
  const message = `${gate.id} ${state}. It will be closed once every distribution is deployed with the token.`;
  return [{ code: "gate-open", level: "warning", resource: gate.id, message }];
}
