import type { Finding } from "../../reconciler/result.ts";
import { isDead } from "../journal.ts";
import { type Holdings, holders, isHeldEverywhere } from "./claims.ts";
import { type Decision, type Distribution, sameTokens } from "./model.ts";
import { gatheringPoint, isCrowded, sendOnlyWhatHasSettled } from "./safety.ts";
import { deploying, type Situation } from "./situation.ts";

export function distributionRules(situation: Situation, holdings: Holdings): Decision[] {
  const others = situation.observation.distributions.filter(({ configured }) => !configured);
  return [...configuredRules(situation, holdings), ...others.flatMap((other) => unconfiguredRules(situation, other))];
}

function configuredRules(situation: Situation, holdings: Holdings): Decision[] {
  const { current } = situation;
  // Distributions gather on a revoked token only to make room; otherwise they wait for its successor.
  const staysPut = situation.isRevoked(current) && (situation.rotation?.cutTraffic || !isCrowded(situation));
  if (staysPut) return [];
  const isCurrentUsable = situation.isInSecret(current) && isHeldEverywhere(holdings, current);
  const decisions = situation.configured.flatMap((distribution): Decision[] => {
    const { id, sends, deployed } = distribution;
    const token = isCurrentUsable ? current : gatheringPoint(situation, holdings, distribution);
    if (token === undefined || sameTokens(sends, [token])) {
      const isUnderWay = situation.rotation !== undefined || !sameTokens(situation.maySend(distribution), sends);
      return !deployed && isUnderWay ? [deploying(id)] : [];
    }
    const wait = situation.rotation?.cutTraffic
      ? undefined
      : sendOnlyWhatHasSettled(situation, token, holders(holdings, token));
    return [wait ?? { action: "switch", distributionId: id, token }];
  });
  const isDeadlocked =
    decisions.length === 0 &&
    isCrowded(situation) &&
    !situation.configured.some(({ sends }) => sends.some((token) => isHeldEverywhere(holdings, token)));
  return isDeadlocked ? [noCommonToken(situation)] : decisions;
}

function noCommonToken({ observation }: Situation): Finding {
  const message =
    "A gate is full of tokens in use, and no token is accepted by every gate, so no step is safe. " +
    'Give the gates a token in common, or run "originlock rotate --emergency --cut-traffic".';
  return { code: "no-common-token", level: "hold", resource: observation.secret.arn, message };
}

function unconfiguredRules(situation: Situation, distribution: Distribution): Decision[] {
  const { id, sends } = distribution;
  const finding = (level: Finding["level"], what: string): Finding[] => [
    {
      code: "unconfigured-distribution",
      level,
      resource: id,
      message: `${id} is not in the configuration and sends ${what}. Add it to "distributions", or remove its header.`,
    },
  ];
  const old = situation
    .maySend(distribution)
    .filter((token) => token !== situation.current && token !== situation.candidate);
  const holding = old.find((token) => sends.includes(token));
  if (holding) return finding("hold", `the old token ${holding}, which stays valid until it stops`);
  if (old.length > 0) return [deploying(id)];
  const dead = sends.find((token) => isDead(situation.journal, token));
  if (dead) return finding("warning", `the dead token ${dead}, so its requests are refused`);
  return sends.includes(situation.current)
    ? finding("warning", "the current token, which will hold the next rotation")
    : [];
}
