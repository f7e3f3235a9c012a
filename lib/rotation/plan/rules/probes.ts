import type { Finding } from "../../../reconciler/result.ts";
import { isDead, isPromoted } from "../../journal.ts";
import { type Check, type Decision, sameTokens, type Token } from "../../model.ts";
import type { Situation } from "../situation.ts";
import { FORCE, isForced } from "../waivers.ts";

function applies({ rotation, policy, journal, observation }: Situation, check: Check): boolean {
  if (isForced(journal, "probe-failed", observation.secret.arn)) return false;
  if (!rotation || rotation.cutTraffic || rotation.kind === "rollback") return false;
  const type = check === "retired" ? "origin" : "site";
  return policy.probes.some((probe) => check === "widened" || probe.type === type);
}

const isOutstanding = (situation: Situation, check: Check): boolean => {
  const result = situation.rotation?.probes[check];
  return applies(situation, check) && (!result || result.problem !== undefined);
};

/** Undefined once the check has passed, or if nothing asks for it. A failed one is tried once in each invocation. */
export function untilPassed(situation: Situation, check: Check): Decision[] | undefined {
  if (!isOutstanding(situation, check)) return undefined;
  const result = situation.rotation?.probes[check];
  if (result?.weBrokeIt && whyNoRollback(situation) === undefined) return [{ action: "roll-back" }];
  if (!result || result.at < situation.moment.invokedAt) return [{ action: "probe", check }];
  const message = `${result.problem}. The rotation goes on when the probe passes: mend the site or the probe's settings, or add the check that refuses it to "gates". To go on without probes, run ${FORCE}: such a check then refuses CloudFront.`;
  return [{ code: "probe-failed", level: "hold", resource: situation.observation.secret.arn, message }];
}

/** The replaced token stays until the site has answered without it. */
export const isKeptForProbe = (situation: Situation, token: Token): boolean =>
  token === situation.rotation?.replaces?.token && isOutstanding(situation, "retiring");

/** The probes that follow promotion. */
export function probeRules(situation: Situation): Decision[] {
  const { rotation, journal, configured, current, gates, now } = situation;
  const old = rotation?.replaces?.token;
  const isSwitched = configured.every((one) => one.deployed && sameTokens(situation.maySend(one), [current]));
  if (!rotation || !old || !isPromoted(journal) || !isSwitched) return [];
  if (gates.some(({ accepts }) => accepts.includes(old))) {
    const isDue = situation.overlapEndsAt(old) <= now;
    return untilPassed(situation, "switched") ?? (isDue ? untilPassed(situation, "retiring") : []) ?? [];
  }
  if (!isOutstanding(situation, "retired") || rotation.retiredAt === undefined) return [];
  const until = rotation.retiredAt + situation.duration("settle");
  return now < until
    ? [{ reason: `the gates to settle without token ${old}`, until }]
    : (untilPassed(situation, "retired") ?? []);
}

/** The failures that the rotation has gone on without. */
export function probeFindings({ rotation, journal, observation }: Situation): Finding[] {
  const finding = { code: "probe-failed", level: "warning", resource: observation.secret.arn } as const;
  const failed = Object.values(rotation?.probes ?? {}).find(({ problem }) => problem);
  if (failed && isForced(journal, finding.code, finding.resource)) {
    return [{ ...finding, message: `${failed.problem}. The rotation was forced to go on without probes.` }];
  }
  if (rotation?.doubt === undefined) return [];
  return [{ ...finding, message: `${rotation.doubt}. The new token is not the cause, so the emergency goes on.` }];
}

/** Undefined when the previous token can be made current again. */
export function whyNoRollback(situation: Situation): string | undefined {
  const { journal, gates } = situation;
  const token = journal.previous?.token;
  if (token === undefined) return "the journal knows no previous token";
  if (situation.isRevoked(token)) return `the previous token ${token} was revoked by an emergency`;
  const isAccepted = gates.every(({ accepts, enforcement }) => enforcement === "off" || accepts.includes(token));
  if (isDead(journal, token) || !isAccepted) return `the previous token ${token} is no longer accepted`;
  return situation.isInSecret(token) ? undefined : `the secret no longer holds the previous token ${token}`;
}
