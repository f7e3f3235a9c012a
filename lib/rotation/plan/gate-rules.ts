import type { Finding } from "../../reconciler/result.ts";
import type { Claim, Holdings } from "./claims.ts";
import { type Decision, type Gate, sameTokens, type Token } from "./model.ts";
import { addOnlyLiveTokens, closeLast, keepWhatIsSent, shareTheRoom } from "./safety.ts";
import type { Situation } from "./situation.ts";

export function holdingsOf(situation: Situation): Holdings {
  const { rotation, gates, candidate, current } = situation;
  if (rotation?.cutTraffic) {
    const only = candidate ?? (rotation.token === current ? current : undefined);
    return new Map(gates.map((gate) => [gate, only ? [only] : gate.accepts]));
  }
  const additions = addOnlyLiveTokens(situation);
  return new Map(
    gates.map((gate) => {
      const claims = [...keepWhatIsSent(situation, gate), ...additions];
      const wildcards = gate.patterns.map((token): Claim => ({ token, reason: "wildcard" }));
      const closed = shareTheRoom(gate, claims);
      return [gate, closeLast(situation, closed) === "close" ? closed : shareTheRoom(gate, [...wildcards, ...claims])];
    }),
  );
}

export function gateRules(situation: Situation, holdings: Holdings): Decision[] {
  const kept = new Set([...holdings.values()].flat());
  const { unrest } = situation;
  const isCut = situation.rotation?.cutTraffic && [...kept].every((token) => token === situation.rotation?.token);
  const lingering = [...kept].filter((token) => token !== situation.current && token !== situation.candidate);
  return [
    ...[...holdings].flatMap(([gate, tokens]): Decision[] => {
      const isReady = isCut || closeLast(situation, tokens) === "close";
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
  if (until <= situation.now) return situation.unrest;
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
