import { AwsError } from "../../../aws/aws-error.ts";
import { loginProblem } from "../../../aws/credentials-errors.ts";
import { isLoadBalancerHost } from "../../../aws/host-names.ts";
import { messageOf } from "../../../base/errors.ts";
import type { Redactor } from "../../../base/redactor.ts";
import type { RewrittenOrigin, Search } from "../../model.ts";
import { nameOf, type Place } from "./places.ts";

// These keep the journal small.
const LONGEST_CAUSE = 500;
const MOST_ORIGINS_NAMED = 5;

const OUT_OF_REACH =
  "None of the accounts that were searched has that load balancer. " +
  "If it exists and checks the token, make its rule a gate, with a role in its account.";

/** What came of reading one place. */
export interface Visit {
  place: Place;
  hasGate: boolean;
  /** Of its load balancers. */
  hosts: string[];
  errors: unknown[];
}

export const notFoundIn = (visits: Visit[], origins: RewrittenOrigin[]): RewrittenOrigin[] =>
  origins.filter(({ host }) => !visits.some(({ hosts }) => hosts.includes(host)));

/** An older role lacks the search's permissions for good, and a region may be turned off. A role that cannot be assumed is only broken. */
const isDenied = (error: unknown, { hasGate }: Visit): boolean =>
  error instanceof AwsError &&
  !error.action.startsWith("sts:") &&
  (error.kind === "denied" || (!hasGate && loginProblem(error) === "invalid"));

function named(origins: RewrittenOrigin[]): string | undefined {
  const more = origins.length - MOST_ORIGINS_NAMED;
  const names = origins.slice(0, MOST_ORIGINS_NAMED).map(({ name }) => name);
  return `${names.join(", ")}${more > 0 ? ` and ${more} more` : ""}` || undefined;
}

/** What the search did not see, each with the origins that may be there. */
export function missesOf(visits: Visit[], origins: RewrittenOrigin[], redactor: Redactor): Search["missed"] {
  const lost = notFoundIn(visits, origins);
  const unread = visits.flatMap((visit) => {
    const { place, hasGate, hosts, errors } = visit;
    const there = origins.filter(
      (one) => hosts.includes(one.host) || (one.region === place.region && lost.includes(one)),
    );
    if (errors.length === 0 || (!hasGate && there.length === 0)) return [];
    const error = errors.find((one) => !isDenied(one, visit)) ?? errors[0];
    const cause = redactor.mask(messageOf(error)).slice(0, LONGEST_CAUSE);
    return { place: nameOf(place), cause, isDenied: isDenied(error, visit), origins: named(there) };
  });
  // Beside a gate, one that is not found may have been deleted with it.
  const isExplained = (region: string) =>
    visits.some(({ place, hasGate, errors }) => place.region === region && (hasGate || errors.length > 0));
  const elsewhere = lost.filter(({ host, region }) => isLoadBalancerHost(host) && !isExplained(region));
  const outOfReach = [...new Set(elsewhere.map(({ host }) => host))].map((place) => ({
    place,
    cause: OUT_OF_REACH,
    isDenied: true,
    origins: named(elsewhere.filter(({ host }) => host === place)),
  }));
  return [...unread, ...outOfReach];
}
