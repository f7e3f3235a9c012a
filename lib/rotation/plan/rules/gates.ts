import type { Finding } from "../../../reconciler/result.ts";
import { isPromoted } from "../../journal.ts";
import { type Decision, type Gate, sameTokens, type Token } from "../../model.ts";
import { addOnlyLiveTokens, closeLast, keepWhatIsSent, shareTheRoom } from "../check.ts";
import type { Claim, Holdings } from "../claims.ts";
import { isCutting } from "../cut.ts";
import type { Situation } from "../situation.ts";
import { FORCE, isGone } from "../waivers.ts";
import { isUnadopted } from "./adoption.ts";

const isLeftAlone = ({ journal }: Situation, gate: Gate): boolean => gate.isVacant || isUnadopted(journal, gate.id);

/** What a gate should hold. One that was not read can only lose tokens, as far as anything may rely on it. */
function holdingOf(situation: Situation, gate: Gate): Token[] {
  if (isLeftAlone(situation, gate)) return gate.accepts;
  const wanted = cutToken(situation) ?? claimedTokens(situation, gate);
  return gate.unread ? wanted.filter((token) => gate.accepts.includes(token)) : wanted;
}

function cutToken({ rotation, candidate, current, now }: Situation): Token[] | undefined {
  const token = candidate ?? (rotation?.token === current ? current : undefined);
  return isCutting(rotation, now) && token !== undefined ? [token] : undefined;
}

function claimedTokens(situation: Situation, gate: Gate): Token[] {
  if (isCutting(situation.rotation, situation.now)) return gate.accepts;
  const live = addOnlyLiveTokens(situation).filter(({ token }) => !isKeptOut(situation, gate, token));
  const claims = [...keepWhatIsSent(situation, gate), ...live];
  const wildcards = gate.patterns.map((token): Claim => ({ token, reason: "wildcard" }));
  const closed = shareTheRoom(gate, claims);
  return closeLast(situation, closed) === "close" ? closed : shareTheRoom(gate, [...wildcards, ...claims]);
}

/** A token that does not fit one gate is not rolled out to any. */
function isKeptOut({ gates }: Situation, gate: Gate, token: Token): boolean {
  const isInNoGate = gates.every(({ accepts }) => !accepts.includes(token));
  return (isInNoGate ? gates : [gate]).some(({ unfit }) => unfit?.[token] !== undefined);
}

function unfitFindings({ current, rotation, journal, gates }: Situation): Finding[] {
  const gate = gates.find(({ unfit }) => unfit?.[current] !== undefined);
  if (!gate || (rotation && !isPromoted(journal))) return [];
  const message = `${gate.id} cannot be given the token ${current}, which has ${gate.unfit?.[current]}. Run "originlock rotate" to replace it, and apply no Terraform until that has promoted its token.`;
  return [{ code: "unfit-token", level: "hold", resource: gate.id, message }];
}

export const holdingsOf = (situation: Situation): Holdings =>
  new Map(situation.gates.map((gate) => [gate, holdingOf(situation, gate)]));

export function gateRules(situation: Situation, holdings: Holdings): Decision[] {
  // A gate that is set aside still gets its step, which is how it is caught up.
  const all = situation.observation.gates.map(
    (gate) => [gate, holdings.get(gate) ?? holdingOf(situation, gate)] as const,
  );
  const kept = new Set(all.flatMap(([gate, tokens]) => (isGone(gate, situation.now) ? [] : tokens)));
  const isCut = cutToken(situation) !== undefined;
  const lingering = [...kept].filter((token) => token !== situation.current && token !== situation.candidate);
  return [
    ...all.flatMap(([gate, tokens]): Decision[] => {
      if (gate.unread) return [];
      const isReady = isCut || closeLast(situation, tokens) === "close";
      const mustWait = gate.mode === "block" && gate.enforcement !== "block" && !isReady;
      const enforcement = mustWait ? gate.enforcement : gate.mode;
      const isUnchanged = enforcement === gate.enforcement && sameTokens(tokens, gate.accepts) && !gate.isOutdated;
      const findings = [...roomFindings(situation, gate), ...openFindings(situation, gate, mustWait, tokens)];
      const waits = mustWait || gate.patterns.length > 0 ? situation.unrest : [];
      if (isLeftAlone(situation, gate)) return findings;
      if (isUnchanged || enforcement === "off" || tokens.length === 0 || gate.room < 1) return [...findings, ...waits];
      const retires = gate.accepts.filter((token) => !kept.has(token));
      return [{ action: "set-gate", gateId: gate.id, tokens, enforcement, retires }, ...findings, ...waits];
    }),
    ...lingering.flatMap((token) => whyItStays(situation, token)),
    ...unfitFindings(situation),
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
  (gate.type.startsWith("alb-")
    ? "A listener rule holds five values in all, so split it. First add a rule with the same action and token for some of its other values, " +
      "and make that a gate; then take those values out of this one, leaving at most three."
    : "Add a rule group with more capacity and the same rule to the web ACL and the gates; then take this one out of both.");

export const FORCE_WITHOUT_ROOM = "that gate refuses requests until CloudFront has deployed";

function roomFindings({ rotation, current, candidate }: Situation, gate: Gate): Finding[] {
  if (gate.room >= 2) return [];
  const finding = { code: "no-room", resource: gate.id, message: noRoomMessage(gate) };
  const isBlocked =
    gate.room < 1 || (!rotation?.cutTraffic && gate.accepts.length > 0 && !gate.accepts.includes(candidate ?? current));
  if (!isBlocked) return [{ ...finding, level: "warning" }];
  return [{ ...finding, level: "hold", message: `${finding.message} Or run ${FORCE}, and ${FORCE_WITHOUT_ROOM}.` }];
}

function openFindings({ isEmergency }: Situation, gate: Gate, mustWait: boolean, tokens: Token[]): Finding[] {
  const finding = { code: "gate-open", resource: gate.id };
  if (gate.flaw !== undefined) {
    const force = isEmergency
      ? ` Until then the leaked token works there. To end the emergency even so, run ${FORCE}.`
      : "";
    return [
      {
        ...finding,
        level: isEmergency ? "hold" : "warning",
        message: `${gate.id} admits anyone: ${gate.flaw}.${force}`,
      },
    ];
  }
  const hasPattern = gate.patterns.some((pattern) => tokens.includes(pattern));
  if (!mustWait && !hasPattern) return [];
  const state = hasPattern ? "accepts a wildcard" : gate.enforcement === "off" ? "has no token check" : "only counts";
  const message = `${gate.id} ${state}. It will be closed once every distribution is deployed with the token.`;
  return [{ ...finding, level: "warning", message }];
}
