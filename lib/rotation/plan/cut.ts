import { MINUTE } from "../../base/clock.ts";
import type { Finding } from "../../reconciler/result.ts";
import { type Journal, makeCurrent, note, type Rotation } from "../journal.ts";
import { admitsAnyone, type Distribution, type Gate, refuses, type Step, sameTokens } from "../model.ts";
import type { Situation } from "./situation.ts";
import { isGone } from "./waivers.ts";

// A cut needs only its new token. For ten minutes it gives that token, alone, to each gate that it can write.
// Once one gate is cut the site is down, so CloudFront is switched whatever else fails.

/** Nobody wants the outage much later than they asked for it. */
export const CUT_WINDOW = 10 * MINUTE;

export const isCutting = (rotation: Rotation | undefined, now: number): boolean =>
  rotation?.cutTraffic === true && now < (rotation.cutUntil ?? rotation.startedAt + CUT_WINDOW);

export const hasCutBegun = (rotation: Rotation | undefined): boolean =>
  rotation?.cutTo !== undefined && rotation.cutTo === rotation.token;

/** Notes that the cut has begun, once a gate shows it; or that it has lapsed, once it is too late to begin. */
export function rememberCut(draft: Journal, gates: Gate[], now: number): void {
  const { rotation } = draft;
  if (!rotation?.cutTraffic || hasCutBegun(rotation)) return;
  const { token, versionId } = rotation;
  const isCut = (gate: Gate) => token !== undefined && !gate.unread && sameTokens(gate.accepts, [token]);
  // To cut only a gate that admits anyone refuses nothing yet.
  const deciding = gates.every(isCut) ? gates : gates.filter((gate) => !admitsAnyone(gate));
  if (token !== undefined && deciding.some(isCut)) {
    rotation.cutTo = token;
    makeCurrent(draft, draft.current?.token === token ? draft.current : { versionId, token }, now, true);
  } else if (!isCutting(rotation, now)) {
    Object.assign(rotation, { cutTraffic: false, cutUntil: rotation.cutUntil ?? now });
    note(draft, now, "lapsed", "the cut had not begun, and is now a plain emergency");
  }
}

/** Whether to switch this distribution to the current token at once, since the cut has left it nothing to lose. */
export function isCutOff({ rotation, current, observation, now }: Situation, distribution: Distribution): boolean {
  if (rotation?.cutTo !== current) return false;
  const refusesIt = (gate: Gate) => !isGone(gate, now) && gate.accepts.includes(current) && refuses(gate, distribution);
  return (isCutting(rotation, now) && hasCutBegun(rotation)) || observation.gates.some(refusesIt);
}

/** What a cut does even while a stale read stops everything else. An ETag keeps these safe. */
export function switchesOfACut(situation: Situation): Step[] {
  const { observation, journal, current } = situation;
  const isStale = ({ id, etag }: Distribution) =>
    journal.overwritten.some(({ resource, state }) => resource === id && state === etag);
  return observation.distributions
    .filter(
      (one) =>
        one.configured && !one.unread && !isStale(one) && !sameTokens(one.sends, [current]) && isCutOff(situation, one),
    )
    .map(({ id }) => ({ action: "switch", distributionId: id, token: current }));
}

export function cutFindings({ rotation, observation }: Situation): Finding[] {
  if (rotation?.cutUntil === undefined || rotation.cutTraffic) return [];
  const message =
    "The cut had not begun in time, so it is now a plain emergency, which refuses no request. " +
    'If you still want the outage, run "originlock rotate --emergency --cut-traffic" again.';
  return [{ code: "cut-lapsed", level: "warning", resource: observation.secret.arn, message }];
}
