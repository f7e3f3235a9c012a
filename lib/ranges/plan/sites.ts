import { unique } from "../../base/unique.ts";
import type { Diff, SurveyedRule } from "./diff.ts";
import { type Memories, memoryOf } from "./memory.ts";
import type { Goal } from "./model.ts";
import { indexOverlaps } from "./overlaps.ts";

const SUSPECT_SHARE = 1 / 4;

/**
 * The groups that seem to serve different sites, so that none can stand in for another. One load balancer has no
 * use for a range twice, so the sign is that over a quarter of a port's ranges are in two groups.
 */
export function overlappingGroups(goal: Goal, found: Diff, memories: Memories): string[] {
  const { wanted, wantedAt, keepers, surplus, unmarked } = found;
  if (!goal.mayServeSeveralSites || surplus.length + unmarked.length === 0) return [];
  const rules = unique<SurveyedRule>([...keepers, ...surplus, ...unmarked]).filter(({ isDoubtful }) => !isDoubtful);
  const rulesAt = indexOverlaps(rules);
  // Our own merger of two ranges overlaps them too, wherever it found room.
  const isCopy = (a: SurveyedRule, b: SurveyedRule) =>
    a.resource !== b.resource && (a.cidr === b.cidr || (!a.isOurs && !b.isOurs));
  const copies = rules.filter((rule) => rulesAt(rule).some((other) => isCopy(rule, other)) && wantedAt(rule)[0]);
  const groups = unique(copies.map(({ resource }) => resource));
  const isSuspect = (port: number | undefined) =>
    unique(copies.filter((rule) => rule.port === port).flatMap(wantedAt)).length > wanted.length * SUSPECT_SHARE;
  // New ranges go to one group only, and must not dilute the sign.
  return goal.ports.some(isSuspect) || groups.some((id) => memoryOf(memories, id).overlaps) ? groups : [];
}

/** Whether there is anything for overlapping groups to hold: a published range to remove, or a rule to adopt. */
export const isAtStake = ({ adopt }: Goal, { surplus, unmarked }: Diff): boolean =>
  surplus.some(({ stillWanted }) => stillWanted.length > 0) || (adopt && unmarked.length > 0);
