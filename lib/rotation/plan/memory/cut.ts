import { acceptedSince, type Journal, makeCurrent, note } from "../../journal.ts";
import { admitsAnyone, type Gate, type Observation, sameTokens } from "../../model.ts";
import { hasCutBegun, isCutting } from "../waivers.ts";

// A cut needs only its new token. For ten minutes it gives that token, alone, to each gate that it can write.
// Once one gate is cut the site is down, so that token becomes the intent, whether or not AWSCURRENT can be moved.

export function rememberCut(draft: Journal, { gates, distributions }: Observation, now: number, settle: number): void {
  const { rotation } = draft;
  if (rotation?.cutTraffic && !hasCutBegun(rotation)) {
    const { token, versionId } = rotation;
    if (token !== undefined && refusesAllBut(token, gates)) {
      Object.assign(rotation, { cutTo: token, behindCut: undefined });
      makeCurrent(draft, draft.current?.token === token ? draft.current : { versionId, token }, now, "committed");
    } else if (!isCutting(rotation, now)) {
      Object.assign(rotation, { cutTraffic: false, cutUntil: rotation.cutUntil ?? now });
      note(draft, now, "lapsed", "the cut had not begun, and is now a plain emergency");
    }
  }
  if (rotation?.cutTo === undefined) return;
  const [cutTo, current = ""] = [rotation.cutTo, draft.current?.token];
  // A gate that has the cut's token serves with it, so it is asked as ever about any other.
  const servesAlready = (id: string) => current !== cutTo && acceptedSince(draft, id, cutTo) <= now;
  const isBehind = (id: string) => !servesAlready(id) && now < acceptedSince(draft, id, current) + settle;
  rotation.behindCut = (rotation.behindCut ?? gates.map(({ id }) => id)).filter(isBehind);
  // No search for other checks holds up the end of an outage.
  const sent = distributions.flatMap(({ configured, sends }) => (configured ? sends : []));
  draft.left = [...(draft.left ?? []), ...sent.filter((token) => token !== draft.current?.token)];
}

/** To cut only a gate that admits anyone refuses nothing yet, unless there is no other. */
function refusesAllBut(token: string, gates: Gate[]): boolean {
  const isCut = (gate: Gate) => !gate.unread && sameTokens(gate.accepts, [token]);
  return (gates.every(isCut) ? gates : gates.filter((gate) => !admitsAnyone(gate))).some(isCut);
}
