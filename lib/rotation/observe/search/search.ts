import { parseArn } from "../../../aws/arn.ts";
import { AwsError } from "../../../aws/aws-error.ts";
import { MINUTE } from "../../../base/clock.ts";
import { messageOf } from "../../../base/errors.ts";
import { gateId, isGateSet, setOf } from "../../config.ts";
import type { Search, Token } from "../../plan/model.ts";
import type { Situation } from "../../plan/situation.ts";
import { obstacleIn, ruleOf } from "../gates/gates.ts";
import { KnownTokens } from "../gates/known-tokens.ts";
import type { Session } from "../session.ts";
import { findOwners } from "./owners.ts";
import { readChecks } from "./region.ts";
import { howToList } from "./remedy.ts";
import { Sweep } from "./sweep.ts";

/** Within G7's slack. After it, an emergency goes on with what has been found. */
const LONGEST_IN_AN_EMERGENCY = 3 * MINUTE;
// These keep the journal small. Once those are dealt with, the next search names more.
const MOST_NAMED = 25;
const LONGEST_CAUSE = 500;

interface Located {
  arn: string;
  roleArn?: string | undefined;
}

const placeOf = (id: string) => `${parseArn(id).account}/${parseArn(id).region}`;

/** Looks in each account and region that has a gate, and leaves the result in the session. It needs no lease. */
export async function search(session: Session, situation: Situation, tokens: Token[]): Promise<void> {
  const { clock, deadline } = session.invocation;
  const startedAt = clock.now();
  const endsBy = situation.isEmergency ? Math.min(deadline, startedAt + LONGEST_IN_AN_EMERGENCY) : deadline;
  // A verifier's item is in the deployment's own account and region, as the secret is.
  const located = session.config.gates.map(
    (gate): Located => (gate.type === "verifier" ? situation.observation.secret : gate),
  );
  // The function's own role comes last, and so is the one used.
  const byRole = located.toSorted((a, b) => Number(!a.roleArn) - Number(!b.roleArn));
  const places = new Map(byRole.map((gate) => [placeOf(gate.arn), gate]));
  const parts = await Promise.all(
    [...places.values()].map((gate) => searchPlace(session, situation, tokens, gate, endsBy)),
  );
  if (clock.now() >= deadline && parts.some(({ missed }) => missed.length > 0)) return;
  session.search = {
    startedAt,
    endedAt: clock.now(),
    scope: situation.observation.searchScope ?? "",
    tokens,
    unlisted: parts.flatMap(({ unlisted }) => unlisted).slice(0, MOST_NAMED),
    owned: parts.flatMap(({ owned }) => owned).slice(0, MOST_NAMED),
    missed: parts.flatMap(({ missed }) => missed).slice(0, MOST_NAMED),
  };
}

async function searchPlace(
  { invocation: { aws, clock, redactor }, config, vault }: Session,
  { observation, journal }: Situation,
  tokens: Token[],
  { arn, roleArn }: Located,
  endsBy: number,
): Promise<Pick<Search, "unlisted" | "owned" | "missed">> {
  const sweep = new Sweep(clock, endsBy);
  const known = new KnownTokens(journal, vault, observation.secret, observation.distributions);
  const gateIds = observation.gates.flatMap(({ id, type, isVacant, unread }) =>
    type !== "verifier" && placeOf(id) === placeOf(arn) && !isVacant && !unread ? id : [],
  );
  const entries = config.gates.map(gateId);
  const named = config.gates.filter((gate) => !isGateSet(gate)).map(gateId);

  const checks = await readChecks(aws, sweep, { region: parseArn(arn).region, roleArn }, config.headerName);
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

  // An older role lacks the search's permissions for good. One that cannot be assumed is only broken.
  const isDenied = (error: unknown) =>
    error instanceof AwsError && error.kind === "denied" && !error.action.startsWith("sts:");
  const error = sweep.errors.find((one) => !isDenied(one)) ?? sweep.errors[0];
  return {
    unlisted: copies.map(({ id, token, obstacle }) => {
      const remedy = owners.get(id);
      return { id, token, ...(remedy ? { remedy } : howToList(id, obstacle, roleArn, config)) };
    }),
    owned: gateIds.flatMap((id) => {
      const remedy = owners.get(id);
      return remedy ? { id, remedy } : [];
    }),
    missed: error
      ? [
          {
            place: placeOf(arn),
            cause: redactor.mask(messageOf(error)).slice(0, LONGEST_CAUSE),
            isDenied: isDenied(error),
          },
        ]
      : [],
  };
}
