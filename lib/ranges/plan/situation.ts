import type { Diff } from "./diff.ts";
import type { Memories } from "./memory.ts";
import type { Goal, Resource } from "./model.ts";
import type { RetiringRule } from "./retirement.ts";

/** What the rules are given: a target as read, and the journal that has remembered it. */
export interface Situation extends Diff {
  goal: Goal;
  resources: Resource[];
  memories: Memories;
  retiring: RetiringRule[];
  /** Groups that seem to serve different sites. */
  separate: string[];
  now: number;
}
