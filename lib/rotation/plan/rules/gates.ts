import { unique } from "../../../base/unique.ts";
import type { Finding } from "../../../reconciler/result.ts";
import { isPromoted } from "../../journal.ts";
import { type Decision, type Gate, sameTokens, type Token } from "../../model.ts";
import type { Situation } from "../situation.ts";
import { FORCE, isGone } from "../waivers.ts";
import type { Holding, Holdings } from "./holdings.ts";

/** Gives each gate what holdings.ts says, and closes one that is open. One that is set aside is caught up this way too. */
export function gateRules(situation: Situation, holdings: Holdings): Decision[] {
  const { current, candidate, now } = situation;
  const kept = unique([...holdings].flatMap(([gate, { tokens }]) => (isGone(gate, now) ? [] : tokens)));
  const lingering = kept.filter((token) => token !== current && token !== candidate);
  return [
    ...[...holdings].flatMap(([gate, holding]) => (gate.unread ? [] : gateRule(situation, gate, holding, kept))),
    ...lingering.flatMap((token) => whyItStays(situation, token)),
    ...unfitFindings(situation),
  ];
}

function gateRule(
  situation: Situation,
  gate: Gate,
  { tokens, enforcement, waits }: Holding,
  kept: Token[],
): Decision[] {
  const staysOpen = waits !== undefined || gate.patterns.some((pattern) => tokens.includes(pattern));
  const isUnchanged = enforcement === gate.enforcement && sameTokens(tokens, gate.accepts) && !gate.isOutdated;
  const rest = [...roomFindings(situation, gate), ...openFindings(situation, gate, staysOpen), ...(waits ?? [])];
  if (isUnchanged || enforcement === "off" || tokens.length === 0 || gate.room < 1) return rest;
  const retires = gate.accepts.filter((token) => !kept.includes(token));
  return [{ action: "set-gate", gateId: gate.id, tokens, enforcement, retires }, ...rest];
}

function whyItStays(situation: Situation, token: Token): Decision[] {
  // The distribution rules say what a token that is being sent waits for.
  if (situation.isSent(token)) return [];
  const until = situation.overlapEndsAt(token);
  if (until <= situation.now) return situation.untilDrained;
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

function openFindings({ isEmergency }: Situation, gate: Gate, staysOpen: boolean): Finding[] {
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
  if (!staysOpen) return [];
  const state =
    gate.patterns.length > 0 ? "accepts a wildcard" : gate.enforcement === "off" ? "has no token check" : "only counts";
  const message = `${gate.id} ${state}. It will be closed once every distribution is deployed with the token.`;
  return [{ ...finding, level: "warning", message }];
}

function unfitFindings({ current, rotation, journal, gates }: Situation): Finding[] {
  const gate = gates.find(({ unfit }) => unfit?.[current] !== undefined);
  if (!gate || (rotation && !isPromoted(journal))) return [];
  const message = `${gate.id} cannot be given the token ${current}, which has ${gate.unfit?.[current]}. Run "originlock rotate" to replace it, and apply no Terraform until that has promoted its token.`;
  return [{ code: "unfit-token", level: "hold", resource: gate.id, message }];
}
