import { SECOND } from "../../base/clock.ts";
import { type Finding, pausedFinding } from "../../reconciler/result.ts";
import { isPaused, isPromoted } from "../journal.ts";
import { type Decision, type Plan, resourceOf, resourcesIn, type Stage, sameTokens } from "../model.ts";
import { objectionTo } from "./check.ts";
import { adoptionFindings } from "./rules/adoption.ts";
import { distributionRules } from "./rules/distributions.ts";
import { gateRules } from "./rules/gates.ts";
import { type Holdings, holdingsOf } from "./rules/holdings.ts";
import { probeFindings, probeRules } from "./rules/probes.ts";
import { isLeftAlready, searchRules, untilSearchedFor } from "./rules/search.ts";
import { isWidened, secretRules } from "./rules/secret.ts";
import { cutFindings, troubleRules } from "./rules/trouble.ts";
import { unconfiguredRules } from "./rules/unconfigured.ts";
import type { Situation } from "./situation.ts";
import { isForced, isSetAside } from "./waivers.ts";

/**
 * What to do next. The rules propose, and no step is taken that check.ts objects to.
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
  unread.push(...situation.stale.map(({ resource }) => resource));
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
  const { observation, journal } = situation;
  const paused = journal.pausedSince === undefined ? [] : [pausedFinding("rotate", journal.pausedSince)];
  if (isPaused(journal)) return [...paused, ...(situation.isEmergency ? [emergencyPaused(situation)] : [])];
  const proposed = [
    ...secretRules(situation, holdings),
    ...gateRules(situation, holdings),
    ...distributionRules(situation, holdings),
    ...unconfiguredRules(situation),
    ...probeRules(situation),
    ...adoptionFindings(journal, observation),
    ...searchRules(situation),
    ...staleWaits(situation),
    ...paused.map((finding) => ({ ...finding, level: "warning" as const })),
  ];
  const steps = proposed.filter((decision) => "action" in decision);
  const checked = proposed.flatMap((one) =>
    "action" in one ? (objectionTo(one, situation, steps) ?? untilSearchedFor(one, situation) ?? one) : one,
  );
  // One write to the secret at a time, so that each is judged on a fresh reading.
  const onSecret = checked.filter((one) => "action" in one && resourceOf(one, observation) === observation.secret.arn);
  return checked.filter((one) => !onSecret.slice(1).includes(one));
}

function staleWaits(situation: Situation): Decision[] {
  const { stale, now } = situation;
  return stale.map(({ resource, at, until }) => {
    const pause = Math.min(Math.max(now - at, SECOND), situation.duration("poll"));
    return { reason: `${resource} to show our last change`, until: Math.min(now + pause, until) };
  });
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
  const isPastHelping = code === "gone" || hasOnlyDeadTokens || isLeftAlready(situation, decision);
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
  if (gates.some((gate) => (holdings.get(gate)?.tokens.length ?? 0) > 1)) return "drain";
  return rotation || gates.some(({ accepts }) => accepts.length > 1) ? "retire" : "idle";
}

function rollbackFindings({ journal, observation }: Situation): Finding[] {
  if (journal.rolledBackBecause === undefined) return [];
  const message = `The last rotation was rolled back: ${journal.rolledBackBecause}. Find the check that refuses new tokens, add it to "gates", and rotate again.`;
  return [{ code: "rolled-back", level: "hold", resource: observation.secret.arn, message }];
}
