import type { Finding } from "../../../reconciler/result.ts";
import { isDead } from "../../journal.ts";
import { type Decision, type Distribution, refuses, sameTokens, type Token } from "../../model.ts";
import { gatheringPoint, isCrowded, sendOnlyWhatHasSettled } from "../check.ts";
import { type Holdings, holders, isHeldEverywhere } from "../claims.ts";
import { isCutOff, isCutting } from "../cut.ts";
import { deploying, type Situation } from "../situation.ts";
import { FORCE, isSenderSetAside } from "../waivers.ts";
import { untilSearched } from "./search.ts";

export function distributionRules(situation: Situation, holdings: Holdings): Decision[] {
  const others = situation.observation.distributions.filter(({ configured }) => !configured);
  return [...configuredRules(situation, holdings), ...others.flatMap((other) => unconfiguredRules(situation, other))];
}

function configuredRules(situation: Situation, holdings: Holdings): Decision[] {
  const { current, rotation, now, observation, configured } = situation;
  // Distributions gather on a revoked token only to make room or to end their own outage; otherwise they wait for its successor.
  const staysPut = situation.isRevoked(current) && (isCutting(rotation, now) || !isCrowded(situation));
  const isCurrentUsable = situation.isInSecret(current) && isHeldEverywhere(holdings, current);
  // One that is refused does not wait for a write that keeps failing.
  const isCurrentStuck = situation.gates.some(
    (gate) =>
      situation.journal.unwritable?.[gate.id] !== undefined &&
      situation.settledAt(current, [gate]) === Number.POSITIVE_INFINITY,
  );
  const decisions = observation.distributions.flatMap((distribution): Decision[] => {
    const { id, sends, deployed } = distribution;
    if (!distribution.configured || distribution.unread) return [];
    const isCut = isCutOff(situation, distribution);
    const isLeftBehind =
      isSenderSetAside(situation.journal, distribution, now) &&
      !sends.some((token) => isHeldEverywhere(holdings, token));
    const isRefused = isLeftBehind || situation.gates.some((gate) => refuses(gate, distribution));
    const wayOut = isStranded(situation, holdings, distribution) ? current : undefined;
    if (staysPut && !isCut && !wayOut && !(isRefused && isCurrentUsable)) return [];
    const goesToCurrent = isCut || (isCurrentUsable && !(isRefused && isCurrentStuck));
    const token = goesToCurrent ? current : (gatheringPoint(situation, holdings, distribution) ?? wayOut);
    if (token === undefined || sameTokens(sends, [token])) {
      const isUnderWay = rotation !== undefined || !sameTokens(situation.maySend(distribution), sends);
      return !deployed && isUnderWay ? [deploying(id)] : [];
    }
    const step = { action: "switch", distributionId: id, token } as const;
    if (isCut) return [step];
    const wait = sendOnlyWhatHasSettled(situation, token, holders(holdings, token));
    const leaves = sends.filter((one) => one !== token);
    return wait ? [wait] : (untilSearched(situation, leaves) ?? [step]);
  });
  const isDeadlocked =
    !staysPut &&
    decisions.length === 0 &&
    isCrowded(situation) &&
    untilSearched(situation)?.length !== 0 &&
    configured.every(({ sends, unread }) => !unread && !sends.some((token) => isHeldEverywhere(holdings, token)));
  return isDeadlocked ? [noCommonToken(situation)] : decisions;
}

/** Whether every gate is known to refuse it, so that it need not wait for the last of them to take the current token. */
function isStranded(situation: Situation, holdings: Holdings, distribution: Distribution): boolean {
  const { gates, journal, current } = situation;
  return (
    situation.isInSecret(current) &&
    holders(holdings, current).length > 0 &&
    gates.every((gate) => gate.id in journal.gates && refuses(gate, distribution))
  );
}

function noCommonToken({ observation }: Situation): Finding {
  const message =
    "A gate is full of tokens in use, and no token is accepted by every gate, so no step is safe. " +
    "Add one of that gate's tokens to each other gate, and remove none. " +
    'If they have no room for it, run "originlock rotate --emergency --cut-traffic": the site is then down until CloudFront has deployed.';
  return { code: "no-common-token", level: "hold", resource: observation.secret.arn, message };
}

function unconfiguredRules(situation: Situation, distribution: Distribution): Decision[] {
  const { journal, current, candidate, observation } = situation;
  const { id, sends, wouldSend = [] } = distribution;
  const finding = (level: Finding["level"], token: Token, what: string, more = ""): Finding[] => {
    const terraform = distribution.terraform?.[token];
    const remedy =
      `Remove its header only if no gate guards that origin. Add it to "distributions" otherwise, ` +
      `keeping the entries and origins that you have${terraform ? `: ${terraform}` : "."}`;
    const message = `${id} is not in the configuration and ${what}.${more} ${remedy}`;
    return [{ code: "unconfigured-distribution", level, resource: id, message, ...(terraform && { terraform }) }];
  };
  const old = situation.maySend(distribution).filter((token) => token !== current && token !== candidate);
  const holding = old.find((token) => sends.includes(token));
  if (holding && isSenderSetAside(journal, distribution, situation.now)) {
    return finding("hold", holding, `sends the old token ${holding}, which it was forced to lose`);
  }
  if (holding) {
    const force = ` To retire the token even so, run ${FORCE}: its requests are then refused.`;
    return finding("hold", holding, `sends the old token ${holding}, which stays valid until it stops`, force);
  }
  if (old.length > 0) return [deploying(id)];
  // A former token that someone else took out of the gates was never retired, and is as dead.
  const isFormer = (token: Token) => journal.former?.includes(token) && token !== current && token !== candidate;
  const dead = sends.find((token) => isDead(journal, token) || isFormer(token));
  // The operator of an emergency has just been told. Afterwards it is an outage that nobody may know of.
  if (dead)
    return finding(
      situation.isEmergency ? "warning" : "hold",
      dead,
      `sends the dead token ${dead}, so its requests are refused`,
    );
  if (sends.includes(current))
    return finding("warning", current, "sends the current token, which will hold the next rotation");
  const isOurs = (token: Token) =>
    isDead(journal, token) || observation.gates.some(({ accepts }) => accepts.includes(token));
  const dormant = wouldSend.find(isOurs);
  if (dormant === undefined) return [];
  return finding(
    "warning",
    dormant,
    `holds the token ${dormant}. It is disabled, so no rotation waits for it, and it is refused if it is enabled after one`,
  );
}
