import { SECOND } from "../../base/clock.ts";
import { type Finding, pausedFinding } from "../../reconciler/result.ts";
import { isPaused, isPromoted } from "../journal.ts";
import { type Decision, type Plan, resourceOf, resourcesIn, type Stage, sameTokens } from "../model.ts";
import type { Holdings } from "./claims.ts";
import { cutFindings, switchesOfACut } from "./cut.ts";
import { staleRead } from "./memory/remember.ts";
import { adoptionFindings } from "./rules/adoption.ts";
import { distributionRules } from "./rules/distributions.ts";
import { gateRules, holdingsOf } from "./rules/gates.ts";
import { probeFindings, probeRules } from "./rules/probes.ts";
import { isPastHolding, searchRules } from "./rules/search.ts";
import { isWidened, secretRules } from "./rules/secret.ts";
import { troubleRules } from "./rules/trouble.ts";
import type { Situation } from "./situation.ts";
import { isForced, isSetAside } from "./waivers.ts";

/**
 * What to do next. Every step on a gate or a distribution passes the five rules of safety.ts:
 *
 *   1. keepWhatIsSent           a token stays in its gates while it may still arrive
 *   2. sendOnlyWhatHasSettled   a token is sent only once every node of every gate accepts it
 *   3. closeLast                an open gate closes only on traffic that it will admit
 *   4. addOnlyLiveTokens        no old token enters a gate
 *   5. shareTheRoom             where a gate is full, the stronger claim wins
 *
 * A cut (cut.ts) is the operator's choice to set aside the first three, and `force` (trouble.ts) to leave a resource out
 * of them. A new gate waits for adoption.ts, and a promotion or a switch for search-rules.ts.
 * No rule knows of stages: they follow from what is observed.
 *
 * | Gates accept   | AWSCURRENT | AWSPENDING | CloudFront sends | The rules give                     | Stage   |
 * |----------------|------------|------------|------------------|------------------------------------|---------|
 * | A              | A          |            | A                | mint B (if the journal asks)       | mint    |
 * | A              | A          | B          | A                | set gates to A, B; wait to settle  | widen   |
 * | A, B (settled) | A          | B          | A                | promote B                          | promote |
 * | A, B (settled) | B          |            | A, then either   | switch to B; wait for `Deployed`   | switch  |
 * | A, B           | B          |            | B                | wait for A's drain and overlap     | drain   |
 * | A, B           | B          |            | B (long enough)  | set gates to B                     | retire  |
 * | B              | B          |            | A (a stale plan) | set gates to B, A; switch to B     | switch  |
 */
export function plan(situation: Situation): Plan {
  const { observation, journal } = situation;
  const holdings = holdingsOf(situation);
  const wanted = decide(situation, holdings);
  const steps = wanted.filter((decision) => "action" in decision);
  const decisions = [...wanted, ...troubleRules(situation, steps)];
  const finished = (!journal.rotation || isPromoted(journal)) && !decisions.some((one) => isInTheWay(situation, one));
  const unread = resourcesIn(observation).flatMap(({ id, unread }) => (unread ? id : []));
  const isReadable = (id: string | undefined) => id === undefined || !unread.includes(id);
  return {
    stage: finished ? "idle" : stageOf(situation, holdings),
    steps: steps.filter((step) => isReadable(resourceOf(step, observation))),
    // An endless wait is for a step of this plan, or for what a finding names.
    waits: decisions
      .filter((decision) => "reason" in decision)
      .filter((wait) =>
        "until" in wait ? Number.isFinite(wait.until) : "searchFor" in wait || isReadable(wait.distributionId),
      ),
    findings: [
      ...observation.findings,
      ...decisions.filter((decision) => "code" in decision),
      ...probeFindings(situation),
      ...cutFindings(situation),
      ...rollbackFindings(situation),
    ],
    finished,
  };
}

function decide(situation: Situation, holdings: Holdings): Decision[] {
  const { observation, journal, now } = situation;
  const paused = journal.pausedSince === undefined ? [] : [pausedFinding("rotate", journal.pausedSince)];
  if (isPaused(journal)) return [...paused, ...(situation.isEmergency ? [emergencyPaused(situation)] : [])];
  const stale = staleRead(journal, observation, now);
  if (stale) {
    const pause = Math.min(Math.max(now - stale.at, SECOND), situation.duration("poll"));
    const wait = { reason: `${stale.resource} to show our last change`, until: Math.min(now + pause, stale.until) };
    return [wait, ...switchesOfACut(situation)];
  }
  return [
    ...secretRules(situation, holdings),
    ...gateRules(situation, holdings),
    ...distributionRules(situation, holdings),
    ...probeRules(situation),
    ...adoptionFindings(journal, observation),
    ...searchRules(situation),
    ...paused.map((finding) => ({ ...finding, level: "warning" as const })),
  ];
}

/** Whether the work is unfinished while this stands. What is set aside, or past helping, only calls for a person. */
function isInTheWay(situation: Situation, decision: Decision): boolean {
  const { observation, journal, now } = situation;
  if ("reason" in decision) return true;
  if ("action" in decision) {
    const id = resourceOf(decision, observation);
    return id === undefined || !isSetAside(journal, id, {}, now);
  }
  const { code, level, resource } = decision;
  const hasOnlyDeadTokens = code === "unconfigured-distribution" && !(resource in journal.distributions);
  const isPastHelping = code === "gone" || hasOnlyDeadTokens || isPastHolding(situation, decision);
  return level === "hold" && !isPastHelping && !isForced(journal, code, resource);
}

function emergencyPaused({ observation }: Situation): Finding {
  const message =
    'The pause has stopped an emergency, so the leaked token may still work. It stays revoked, and "originlock resume" carries on.';
  return { code: "emergency-paused", level: "hold", resource: observation.secret.arn, message };
}

function stageOf(situation: Situation, holdings: Holdings): Stage {
  const { rotation, journal, candidate, current, configured, gates } = situation;
  if (rotation && !isPromoted(journal)) {
    if (candidate === undefined) return "mint";
    return isWidened(situation, holdings) ? "promote" : "widen";
  }
  if (gates.some(({ accepts, enforcement }) => enforcement !== "off" && !accepts.includes(current))) return "widen";
  if (configured.some((distribution) => !sameTokens(situation.maySend(distribution), [current]))) return "switch";
  if ([...holdings.values()].some((tokens) => tokens.length > 1)) return "drain";
  return rotation || gates.some(({ accepts }) => accepts.length > 1) ? "retire" : "idle";
}

function rollbackFindings({ journal, observation }: Situation): Finding[] {
  if (journal.rolledBackBecause === undefined) return [];
  const message = `The last rotation was rolled back: ${journal.rolledBackBecause}. Find the check that refuses new tokens, add it to "gates", and rotate again.`;
  return [{ code: "rolled-back", level: "hold", resource: observation.secret.arn, message }];
}
