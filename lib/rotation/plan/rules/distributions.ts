import { unique } from "../../../base/unique.ts";
import type { Finding } from "../../../reconciler/result.ts";
import { isDead } from "../../journal.ts";
import { type Decision, type Distribution, NO_TOKEN, passesAny, sameTokens, type Token } from "../../model.ts";
import { deploying, type Situation } from "../situation.ts";
import { isCutting, isPassedByCut } from "../waivers.ts";
import { type Holdings, holders, isCrowded } from "./holdings.ts";
import { untilSearched } from "./search.ts";

/** Moves each distribution to the best token that it can have, which is the current one unless something is in the way. */
export function distributionRules(situation: Situation, holdings: Holdings): Decision[] {
  const { rotation, observation, configured, gates } = situation;
  const prospects = prospectsOf(situation, holdings);
  const decisions = observation.distributions.flatMap((distribution): Decision[] => {
    const { id, sends, deployed } = distribution;
    if (!distribution.configured || distribution.unread) return [];
    const token = bestTokenFor(distribution, situation, prospects);
    if (token !== undefined && !sameTokens(sends, [token])) return [{ action: "switch", distributionId: id, token }];
    const isUnderWay = rotation !== undefined || !sameTokens(situation.maySend(distribution), sends);
    return !deployed && isUnderWay ? [deploying(id)] : [];
  });
  const isCommon = (token: Token) => holders(holdings, gates, token).length === gates.length;
  const isDeadlocked =
    decisions.length === 0 &&
    isCrowded(situation) &&
    !isCutting(rotation, situation.now) &&
    untilSearched(situation)?.length !== 0 &&
    configured.every(({ sends, unread }) => !unread && !sends.some(isCommon));
  return isDeadlocked ? [noCommonToken(situation)] : decisions;
}

/** The gates that each token can count on after this plan. A write that failed last time is expected to fail again. */
function prospectsOf({ journal, current, gates, observation }: Situation, holdings: Holdings) {
  const asked = gates.filter((gate) => !isPassedByCut(journal, gate) || gate.accepts.includes(current));
  const tokens = unique([
    current,
    observation.secret.labelled.token,
    ...observation.distributions.flatMap(({ sends }) => sends),
  ]);
  const willHold = (token: Token) =>
    holders(holdings, asked, token).filter((gate) => !journal.unwritable?.[gate.id] || passesAny(gate, [token]));
  return { asked, byToken: new Map(tokens.map((token) => [token, new Set(willHold(token))])) };
}

/** Of the tokens that lose it no gate, the one that most gates will hold. */
function bestTokenFor({ sends }: Distribution, situation: Situation, prospects: ReturnType<typeof prospectsOf>) {
  const { asked, byToken } = prospects;
  const gatesOf = (token: Token) => byToken.get(token) ?? new Set();
  const admitting = asked.filter((gate) => passesAny(gate, sends) || sends.some((token) => gatesOf(token).has(gate)));
  return inOrderOfPreference(sends, situation)
    .filter((token) => gatesOf(token).size > 0 || asked.length === 0)
    .filter((token) => admitting.every((gate) => gatesOf(token).has(gate)))
    .sort((a, b) => gatesOf(b).size - gatesOf(a).size)[0];
}

/**
 * A distribution stays where it is rather than go to anything but a live current token. Where a gate is crowded, they
 * all gather on one token instead, so that another can drain and leave its place.
 */
function inOrderOfPreference(own: Token[], situation: Situation): Token[] {
  const { journal, current, configured, liveLabel = current } = situation;
  const inSecret = [current, liveLabel].filter((token) => situation.isInSecret(token));
  const rank = (token: Token) => (isDead(journal, token) ? 2 : token === journal.previous?.token ? 0 : 1);
  const sent = configured.flatMap(({ sends, unread }) => (unread ? [] : sends));
  const others = sent.sort((a, b) => rank(a) - rank(b) || a.localeCompare(b));
  const first = isCrowded(situation)
    ? []
    : [...inSecret.filter((one) => one === current && !situation.isRevoked(one)), ...own];
  return unique([...first, ...inSecret, ...others]).filter((token) => token !== NO_TOKEN);
}

function noCommonToken({ observation }: Situation): Finding {
  const message =
    "A gate is full of tokens in use, and no token is accepted by every gate, so no step is safe. " +
    "Add one of that gate's tokens to each other gate, and remove none. " +
    'If they have no room for it, run "originlock rotate --emergency --cut-traffic": the site is then down until CloudFront has deployed.';
  return { code: "no-common-token", level: "hold", resource: observation.secret.arn, message };
}
