import { parseArn } from "../../../aws/arn.ts";
import { type Aws, READ_TIME_LIMIT } from "../../../aws/connection.ts";
import { MINUTE, SECOND } from "../../../base/clock.ts";
import type { Invocation } from "../../../reconciler/invocation.ts";
import { gateId, isGateSet, setOf } from "../../config.ts";
import { type Search, type Token, UNFINISHED } from "../../model.ts";
import type { Situation } from "../../plan/situation.ts";
import { obstacleIn, ruleOf } from "../gates/gates.ts";
import { KnownTokens } from "../gates/known-tokens.ts";
import type { Session } from "../session.ts";
import { missesOf, notFoundIn, type Visit } from "./misses.ts";
import { findOwners } from "./owners.ts";
import { nameOf, otherPlacesOf, type Place, placesOfGates } from "./places.ts";
import { readChecks } from "./region.ts";
import { howToList } from "./remedy.ts";
import { type Limits, Sweep } from "./sweep.ts";

/** Within G7's slack. After it, an emergency goes on with what has been found. */
const LONGEST_IN_AN_EMERGENCY = 3 * MINUTE;
/** Even a caller who will not wait is better served by a second try than by a hold. */
const LEAST_PATIENCE = 10 * SECOND;
/** Enough to start the pass that reports a search which the deadline ended. */
const TIME_TO_REPORT = 2 * SECOND;
// This keeps the journal small. Once those are dealt with, the next search names more.
const MOST_NAMED = 25;

/**
 * Looks wherever there is a gate or an origin that we rewrite, and leaves the result in the session. It needs no lease.
 * False if this invocation has already run out of time for one.
 */
export async function search(session: Session, situation: Situation, tokens: Token[]): Promise<boolean> {
  if (session.search?.scope === UNFINISHED) return false;
  const { invocation, config } = session;
  const { clock, deadline, redactor } = invocation;
  const { secret, origins = [], searchScope = "" } = situation.observation;
  const startedAt = clock.now();
  const { aws, limits } = limited(invocation, situation.isEmergency);
  const visit = (places: Place[], hasGate: boolean) =>
    Promise.all(
      places.map(async (place) => ({
        hasGate,
        ...(await searchPlace(session, situation, tokens, place, aws, new Sweep(clock, limits))),
      })),
    );

  const ofGates = placesOfGates(config, secret.arn);
  const visits = await visit(ofGates, true);
  visits.push(...(await visit(otherPlacesOf(notFoundIn(visits, origins), ofGates), false)));

  const missed = missesOf(visits, origins, redactor);
  const isUnfinished = clock.now() >= deadline - TIME_TO_REPORT && visits.some(({ errors }) => errors.length > 0);
  // Only a whole search shows that what the last one found is gone.
  const results = [...(isUnfinished ? [situation.journal.search ?? []].flat() : []), ...visits];
  session.search = {
    startedAt,
    endedAt: clock.now(),
    scope: isUnfinished ? UNFINISHED : searchScope,
    tokens,
    unlisted: firstFew(results.flatMap(({ unlisted }) => unlisted)),
    owned: firstFew(results.flatMap(({ owned }) => owned)),
    missed: missed.toSorted((a, b) => Number(a.isDenied) - Number(b.isDenied)).slice(0, MOST_NAMED),
  };
  return true;
}

const firstFew = <T extends { id: string }>(found: T[]): T[] =>
  [...new Map(found.map((one) => [one.id, one])).values()].slice(0, MOST_NAMED);

/** Reading is work, and goes on to the deadline. Trying again is waiting, and the last try ends within `waitSeconds`. */
function limited({ aws, clock, deadline, waitLimit }: Invocation, isEmergency: boolean): { aws: Aws; limits: Limits } {
  const now = clock.now();
  const endsBy = Math.min(deadline - TIME_TO_REPORT, isEmergency ? now + LONGEST_IN_AN_EMERGENCY : deadline);
  const mayWait = Math.min(endsBy, waitLimit - READ_TIME_LIMIT) - now;
  const patience = Math.max(mayWait, LEAST_PATIENCE);
  return { aws: aws.retryingFor(patience, mayWait), limits: { endsBy, patientUntil: now + patience } };
}

async function searchPlace(
  { config, vault }: Session,
  { observation, journal }: Situation,
  tokens: Token[],
  place: Place,
  aws: Aws,
  sweep: Sweep,
): Promise<Pick<Search, "unlisted" | "owned"> & Omit<Visit, "hasGate">> {
  const { roleArn } = place;
  const known = new KnownTokens(journal, vault, observation.secret, observation.distributions);
  const gateIds = observation.gates.flatMap(({ id, type, isVacant, unread }) =>
    type !== "verifier" && nameOf(parseArn(id)) === nameOf(place) && !isVacant && !unread ? id : [],
  );
  const entries = config.gates.map(gateId);
  const named = config.gates.filter((gate) => !isGateSet(gate)).map(gateId);

  const { checks, hosts } = await readChecks(aws, sweep, place, config.headerName);
  const copies = checks.flatMap((check) => {
    const { id, refuses } = check;
    if (refuses === "always" || named.includes(ruleOf(id)) || observation.gates.some((gate) => gate.id === id))
      return [];
    const token = tokens.find((one) => known.isHeld(check, [one]) || known.isMatchedLoosely(check, [one]));
    if (token === undefined || (refuses && token !== known.current)) return [];
    const isHeld = known.isHeld(check, [token]);
    // One that has appeared in a listed set since the observation will be in the next.
    const isCovered = isHeld && known.own.includes(token) && entries.includes(setOf(id));
    return isCovered ? [] : { id, token, obstacle: obstacleIn(check, isHeld) };
  });
  const owners = await findOwners(
    aws,
    sweep,
    [...gateIds, ...copies.slice(0, MOST_NAMED).map(({ id }) => id)],
    roleArn,
  );

  return {
    place,
    hosts,
    errors: sweep.errors,
    unlisted: copies.map(({ id, token, obstacle }) => {
      const remedy = owners.get(id);
      return { id, token, ...(remedy ? { remedy } : howToList(id, obstacle, roleArn, config)) };
    }),
    owned: gateIds.flatMap((id) => {
      const remedy = owners.get(id);
      return remedy ? { id, remedy } : [];
    }),
  };
}
