import { type Diff, isWanted, type SurplusRule } from "./diff.ts";
import { suspectDrop } from "./drop.ts";
import { type Memories, memoryOf } from "./memory.ts";
import { type Goal, keyOf } from "./model.ts";

export interface RetiringRule extends SurplusRule {
  since: number;
  isForced: boolean;
  isHeld: boolean;
  /** Undefined while it is held, or while its replacement is incomplete. */
  removeAt: number | undefined;
}

/** When each surplus rule may go, and what stops them: a suspect file, or groups that cannot stand in for each other. */
export function scheduleRetirement(goal: Goal, found: Diff, memories: Memories, separate: string[], now: number) {
  const recordOf = (rule: SurplusRule) => memoryOf(memories, rule.resource).retiring[keyOf(rule)];
  const isReleased = (rule: SurplusRule) => rule.isDoubtful || recordOf(rule)?.forced === true;
  const undecided = found.surplus.filter((rule) => !isReleased(rule));
  // What is about to be adopted counts already, before our additions hide how much of it goes.
  const adoptable = goal.adopt ? found.unmarked : [];
  const losesAny =
    undecided.some(({ cidr, stillWanted }) => stillWanted[0] !== cidr) ||
    adoptable.some((rule) => !isWanted(found, rule));
  const suspicion = losesAny
    ? suspectDrop(goal, [...found.keepers, ...undecided, ...adoptable], Object.values(memories))
    : undefined;
  const hold = goal.force ? undefined : suspicion;
  const retiring = found.surplus.map((rule): RetiringRule => {
    const mayServeASite = separate.length > 0 && rule.stillWanted.length > 0;
    const isReplaced = rule.awaited === 0 && !mayServeASite;
    const since = isReplaced ? (recordOf(rule)?.since ?? now) : now;
    const isHeld = mayServeASite || (hold !== undefined && !isReleased(rule));
    const isForced = recordOf(rule)?.forced ?? (goal.force && suspicion !== undefined);
    const dueAt = rule.isDoubtful ? now : since + goal.retireAfter;
    const { resource, cidr, port, isOurs, isDoubtful, stillWanted, awaited } = rule;
    const removeAt = isReplaced && !isHeld ? dueAt : undefined;
    // Spelled out, since a spread takes several times as long.
    return { resource, cidr, port, isOurs, isDoubtful, stillWanted, awaited, since, isForced, isHeld, removeAt };
  });
  return { retiring, hold };
}
