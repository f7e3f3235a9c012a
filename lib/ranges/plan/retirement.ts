import { excludeCidr } from "cidr-tools";
import { type Family, ofFamily, sizeOf } from "../../base/cidr.ts";
import { type Diff, isCoveredBy, type SurplusRule } from "./diff.ts";
import { type Memories, memoryOf } from "./memory.ts";
import { cidrsOf, type Goal, keyOf } from "./model.ts";

const SUSPECT_SHARE = 1 / 4;

export interface RetiringRule extends SurplusRule {
  since: number;
  isForced: boolean;
  isHeld: boolean;
  /** Undefined while it is held, or while its replacement is incomplete. */
  removeAt: number | undefined;
}

/** Why the file is suspect. Counts are of IPv4 addresses. */
export interface Hold {
  dropped: number;
  admitted: number;
  emptied: Family | undefined;
}

/** When each surplus rule may go, and the hold that stops them, if there is one. */
export function scheduleRetirement(goal: Goal, found: Diff, memories: Memories, now: number) {
  const recordOf = (rule: SurplusRule) => memoryOf(memories, rule.resource).retiring[keyOf(rule)];
  const isReleased = (rule: SurplusRule) => rule.isDoubtful || recordOf(rule)?.forced === true;
  const undecided = found.surplus.filter((rule) => !isReleased(rule));
  const suspicion = undecided.length > 0 ? suspect(goal, found, undecided, memories) : undefined;
  const hold = goal.force ? undefined : suspicion;
  const retiring = found.surplus.map((rule): RetiringRule => {
    const isReplaced = isCoveredBy(rule, found.keepers);
    const since = isReplaced ? (recordOf(rule)?.since ?? now) : now;
    const isHeld = hold !== undefined && !isReleased(rule);
    const isForced = recordOf(rule)?.forced ?? (goal.force && suspicion !== undefined);
    const dueAt = rule.isDoubtful ? now : since + goal.retireAfter;
    return { ...rule, since, isForced, isHeld, removeAt: isReplaced && !isHeld ? dueAt : undefined };
  });
  return { retiring, hold };
}

/** The user's own ranges are left out: they must neither hide a drop nor, when taken off the list, look like one. */
function suspect(goal: Goal, found: Diff, undecided: SurplusRule[], memories: Memories): Hold | undefined {
  const remembered = Object.values(memories);
  const listed = [...goal.extraCidrs, ...remembered.flatMap((memory) => memory.listed)];
  const before = excludeCidr(cidrsOf([...found.keepers, ...undecided]), listed);
  const gone = excludeCidr(before, goal.published);
  const count = (cidrs: string[]) => Number(sizeOf(ofFamily(cidrs, "ipv4")));
  // What the suspect file itself has added must not dilute the share that it drops.
  const admitted = Math.min(count(before), ...remembered.flatMap(({ heldAgainst }) => heldAgainst ?? []));
  const emptied = goal.families.find(
    (family) => ofFamily(gone, family).length > 0 && ofFamily(goal.published, family).length === 0,
  );
  const dropped = count(gone);
  return emptied || dropped > admitted * SUSPECT_SHARE ? { dropped, admitted, emptied } : undefined;
}
