import { MINUTE } from "../../../base/clock.ts";
import { unique } from "../../../base/unique.ts";
import type { Finding } from "../../../reconciler/result.ts";
import { isPromoted } from "../../journal.ts";
import {
  type Decision,
  type Gate,
  NO_TOKEN,
  problemOf,
  refuses,
  type Search,
  type Step,
  sameTokens,
  sendsOf,
  type Token,
  UNFINISHED,
} from "../../model.ts";
import type { Situation } from "../situation.ts";
import { FORCE, isForced, isSetAside } from "../waivers.ts";

// A rule that holds a token and is not a gate would refuse its successor. So such rules are looked for before CloudFront
// leaves a token, during the settle; and again afterwards, since one may have been made in between.

type Miss = Search["missed"][number];

/** With the settle, how old a search may be when CloudFront is touched. */
const SEARCH_LIFETIME = MINUTE;

/** What CloudFront sends and is to stop sending, unless that has begun. A rollback never waits to leave the token that it undoes. */
function tokensToLeave({ rotation, journal, configured, gates, current, candidate }: Situation): Token[] {
  // Without the header there is no check to find, and a distribution that is refused cannot wait.
  const sent = configured.flatMap((one) =>
    one.sends.filter((token) => token !== NO_TOKEN || !gates.some((gate) => refuses(gate, one))),
  );
  const leaving = rotation && !isPromoted(journal) ? [current, ...sent] : sent.filter((token) => token !== current);
  const undone = rotation?.kind === "rollback" ? [current, rotation.replaces?.token] : [];
  const settled = [candidate, ...(journal.left ?? []), ...journal.retired, ...undone];
  return unique(leaving).filter((token) => !settled.includes(token));
}

/** The token that the rotation replaced, once that can cost nothing: a leak has ended, or CloudFront has deployed. */
function tokenToFollowUp(situation: Situation): { token: Token; since: number } | undefined {
  const { rotation, journal, configured, gates, current } = situation;
  const token = rotation?.kind === "rollback" ? undefined : rotation?.replaces?.token;
  if (token === undefined || !isPromoted(journal)) return undefined;
  if (situation.isEmergency)
    return gates.some(({ accepts }) => accepts.includes(token))
      ? undefined
      : { token, since: rotation?.retiredAt ?? 0 };
  const times = configured.map((one) =>
    sameTokens(situation.maySend(one), [current]) ? journal.distributions[one.id]?.deployedSince : undefined,
  );
  return times.every((time) => time !== undefined) ? { token, since: Math.max(...times) } : undefined;
}

/** Whether this is about a check whose token CloudFront has left. It calls for a person, and there is nothing left to hold. */
export function isLeftAlready(situation: Situation, { code, resource }: Finding): boolean {
  const token = situation.journal.search?.unlisted.find(({ id }) => id === resource)?.token;
  return code === "unlisted-check" && token !== undefined && !tokensToLeave(situation).includes(token);
}

/** A call that fails for a gate too has its finding already, and that is the one to force. */
function gatesFailingAlike({ observation }: Situation, { place, cause }: Miss): Gate[] {
  const [account, region] = place.split("/");
  return observation.gates.filter((gate) => {
    const problem = problemOf(gate);
    const isSameCall = !problem?.missing && problem?.message.split(" ")[0] === cause.split(" ")[0];
    return isSameCall && gate.id.includes(`:${region}:${account}:`);
  });
}

const isUnderWay = (situation: Situation): boolean =>
  situation.rotation !== undefined || tokensToLeave(situation).length > 0;

const isUnfinished = ({ journal }: Situation): boolean => journal.search?.scope === UNFINISHED;

/** Only a failure that a person can mend, and only while routine work is yet to be done. */
const isHolding = (situation: Situation, { isDenied }: Miss): boolean =>
  !isDenied && !situation.isEmergency && isUnderWay(situation) && !isUnfinished(situation);

/** The last search, less what the configuration or CloudFront has since made beside the point. */
export function standingSearch(situation: Situation): Search | undefined {
  const { observation, journal } = situation;
  const { search, left = [] } = journal;
  if (!search || observation.searchScope === undefined) return undefined;
  const leaving = tokensToLeave(situation);
  const matters = (token: Token) => leaving.includes(token) || left.includes(token);
  const isGate = (id: string) => observation.gates.some((gate) => gate.id === id);
  const stands = isUnderWay(situation) || search.tokens.some(matters);
  const unlisted = search.unlisted.filter(({ id, token }) => matters(token) && !isGate(id));
  const owned = search.owned.filter(({ id }) => isGate(id) && stands);
  const missed = search.missed.filter((miss) => stands && gatesFailingAlike(situation, miss).length === 0);
  return { ...search, unlisted, owned, missed };
}

function searchFindings(situation: Situation): Finding[] {
  const { unlisted = [], owned = [], missed = [] } = standingSearch(situation) ?? {};
  const orForce = (code: string, id: string, cost: string) =>
    isForced(situation.journal, code, id)
      ? `The work was forced to go on without it: ${cost}.`
      : `To go on even so, run ${FORCE}: ${cost}.`;
  return [
    ...unlisted.map(({ id, token, remedy, terraform }): Finding => {
      const state = tokensToLeave(situation).includes(token)
        ? orForce("unlisted-check", id, "it then keeps that token, and does not match the new one")
        : "CloudFront has left that token, which still works there, so its requests may be refused.";
      const message = `${id} checks the token ${token}, and is not a gate. ${state} ${remedy}`;
      const finding = { code: "unlisted-check", level: "hold", resource: id } as const;
      return terraform ? { ...finding, message: `${message} ${terraform}`, terraform } : { ...finding, message };
    }),
    ...owned.map(({ id, remedy }): Finding => {
      const force = orForce("foreign-owner", id, "requests are then refused whenever the old token comes back");
      return {
        code: "foreign-owner",
        level: "hold",
        resource: id,
        message: `${id} is not ours to write. ${remedy} ${force}`,
      };
    }),
    ...missed.map((miss): Finding => {
      const { place, cause, origins } = miss;
      const level = isHolding(situation, miss) ? "hold" : "warning";
      const cost = "a check that is not a gate may refuse the new token";
      const warning = isUnfinished(situation)
        ? 'The next reconcile looks again. If none has the time, set "discoverChecks" to false.'
        : `The work is not held for it, so ${cost}. "originlock audit" shows whether one does.`;
      const rest = level === "hold" ? orForce("not-searched", place, cost) : warning;
      return {
        code: "not-searched",
        level,
        resource: place,
        message: `Other checks of the token could not be looked for in ${place}${origins ? `, for the origin ${origins}` : ""}: ${cause} ${rest}`,
      };
    }),
  ];
}

function searchWait(situation: Situation): Decision {
  const found = standingSearch(situation)?.unlisted.map(({ token }) => token) ?? [];
  const { owned = [], tokens = [] } = standingSearch(situation) ?? {};
  const followed = tokenToFollowUp(situation)?.token ?? [];
  return {
    reason: "the search for other checks of the token",
    searchFor: unique([tokensToLeave(situation), found, followed, owned.length > 0 ? tokens : []].flat()),
  };
}

/** One that missed something is good only for the invocation that made it. */
const covers = ({ journal: { search }, observation, moment }: Situation, tokens: Token[]): boolean =>
  search !== undefined &&
  search.scope === observation.searchScope &&
  tokens.every((token) => search.tokens.includes(token)) &&
  (search.missed.length === 0 || search.endedAt >= moment.invokedAt);

/** What the last search found, and another when one is due. Each invocation looks again at what holds the work. */
export function searchRules(situation: Situation): Decision[] {
  const { observation, journal, moment } = situation;
  if (observation.searchScope === undefined) return [];
  const findings = searchFindings(situation);
  const [leaving, followUp] = [tokensToLeave(situation), tokenToFollowUp(situation)];
  const { startedAt = 0, endedAt = 0 } = journal.search ?? {};
  const isDue =
    (leaving.length > 0 && !covers(situation, leaving)) ||
    (followUp !== undefined && (startedAt < followUp.since || !covers(situation, [followUp.token]))) ||
    (findings.some(({ level }) => level === "hold") && (endedAt < moment.invokedAt || !covers(situation, [])));
  return isDue ? [...findings, searchWait(situation)] : findings;
}

/** Undefined once CloudFront may leave these tokens. Otherwise a wait, or nothing where a finding says why not. */
export function untilSearched(situation: Situation, tokens?: Token[]): Decision[] | undefined {
  const { observation, journal, now } = situation;
  const leaving = tokensToLeave(situation).filter((token) => tokens?.includes(token) ?? true);
  const hasUnadopted = situation.gates.some(({ id }) => journal.unadopted?.includes(id));
  if (hasUnadopted && (leaving.length > 0 || tokens?.includes(situation.current))) return [];
  if (leaving.length === 0 || observation.searchScope === undefined) return undefined;
  const isHeld = searchFindings(situation).some(
    (one) => one.level === "hold" && !isForced(journal, one.code, one.resource) && !isLeftAlready(situation, one),
  );
  const isHeldByAGate = journal.search?.missed.some(
    (miss) =>
      isHolding(situation, miss) &&
      gatesFailingAlike(situation, miss).some((gate) => !isSetAside(journal, gate.id, gate, now)),
  );
  if (isHeld || isHeldByAGate) return [];
  const isFresh = now <= (journal.search?.endedAt ?? 0) + situation.duration("settle") + SEARCH_LIFETIME;
  return isFresh && covers(situation, leaving) ? undefined : [searchWait(situation)];
}

/** The same, for what a switch would leave. */
export function untilSearchedFor(step: Step, situation: Situation): Decision[] | undefined {
  if (step.action !== "switch") return undefined;
  const leaves = sendsOf(situation.observation, step.distributionId).filter((token) => token !== step.token);
  return untilSearched(situation, leaves);
}
