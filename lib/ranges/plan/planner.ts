import { FAMILIES, ofFamily } from "../../base/cidr.ts";
import { MINUTE, SECOND } from "../../base/clock.ts";
import { type Diff, diff } from "./diff.ts";
import type { Hold } from "./drop.ts";
import { fingerprintOf, type Memories, memoryOf, NO_BASELINE } from "./memory.ts";
import { bare, type Goal, keyOf, type Resource, type Rule, type Write, within } from "./model.ts";
import { remember } from "./remember.ts";
import { type RetiringRule, scheduleRetirement } from "./retirement.ts";
import { evict, mayCarryTraffic, place, spareSlots, swap } from "./room.ts";
import { isAtStake, overlappingGroups } from "./sites.ts";
import type { Situation } from "./situation.ts";

// The first rule in RULES that applies says what to do next. The target is then read and planned again.
//
// For example, one group with 4 slots. The file withdraws C and one quarter of A/22, and adds D:
//
//   group holds          | rule that applies | next
//   ---------------------+-------------------+-----------------------------------------------------------
//   A/22 C               | addWhatFits       | add D, which nothing admits yet; then A/23, a part of A/22
//   A/22 C D A/23        | makeRoom          | remove C early, since A/24 has no slot. A/22 is its only cover
//   A/22 D A/23          | addWhatFits       | add A/24
//   A/22 D A/23 A/24     | awaitRetirement   | wait for retireAfterSeconds
//   the same, a day on   | removeWhatIsDue   | remove A/22: rules that have settled cover what is published
//   D A/23 A/24          | none              | nothing

/** After this long, a read that lacks a confirmed write is believed. */
const LONGEST_READ_LAG = MINUTE;

export type Next =
  | ({ do: "write" } & Write)
  | { do: "wait"; until: number; for: "read" | "settling" | "retirement" }
  /** `onOldPorts`: how many rules on dropped ports `force` could remove. */
  | { do: "ask for room"; onOldPorts: number }
  | { do: "nothing" };

export interface Plan extends Diff {
  next: Next;
  /** To be stored before `next` is acted on. */
  memories: Memories;
  retiring: RetiringRule[];
  hold: Hold | undefined;
  separate: string[];
  freeSlots: number;
}

type PlanningRule = (situation: Situation) => Next | undefined;

const write = (action: Write["action"], rules: Rule[]): Next | undefined =>
  rules.length > 0 ? { do: "write", action, rules: rules.map(bare) } : undefined;

/** AWS's answer to a second add settles whether the rule is there. */
const restoreWhatIsDoubtful: PlanningRule = ({ keepers }) =>
  write(
    "restore",
    keepers.filter(({ isDoubtful }) => isDoubtful),
  );

const addWhatFits: PlanningRule = (situation) => write("add", place(situation));

const adoptWhatIsUnmarked: PlanningRule = ({ goal, unmarked, separate }) =>
  goal.adopt && separate.length === 0 ? write("adopt", unmarked) : undefined;

const removeWhatIsDue: PlanningRule = (situation) =>
  removeOnceSettled(
    situation.retiring.filter(({ removeAt }) => removeAt !== undefined && removeAt <= situation.now),
    situation,
  );

const swapInAFullList: PlanningRule = (situation) => {
  const { rules, replacing } = swap(situation);
  const removal = removeOnceSettled(replacing, situation);
  return removal?.do === "write" ? { do: "write", action: "add", rules, replacing: removal.rules } : removal;
};

const makeRoom: PlanningRule = (situation) => removeOnceSettled(evict(situation), situation);

const askForRoom: PlanningRule = (situation) => {
  const onOldPorts = situation.retiring.filter((rule) => mayCarryTraffic(situation, rule)).length;
  return situation.missing.length > 0 ? { do: "ask for room", onOldPorts } : undefined;
};

const awaitRetirement: PlanningRule = ({ retiring }) => {
  const times = retiring.flatMap(({ removeAt }) => removeAt ?? []);
  return times.length > 0 ? { do: "wait", until: Math.min(...times), for: "retirement" } : undefined;
};

const RULES = [
  restoreWhatIsDoubtful,
  addWhatFits,
  adoptWhatIsUnmarked,
  removeWhatIsDue,
  swapInAFullList,
  makeRoom,
  askForRoom,
  awaitRetirement,
];

/** A new rule reaches the nodes late, so the one that it replaces stays until nothing has changed for a while. */
function removeOnceSettled(rules: RetiringRule[], { goal, memories, now }: Situation): Next | undefined {
  const settledAt = Math.max(...Object.values(memories).map(({ steadySince }) => steadySince)) + goal.settle;
  const mustWait = now < settledAt && rules.some(({ stillWanted }) => stillWanted.length > 0);
  return mustWait ? { do: "wait", until: settledAt, for: "settling" } : write("remove", rules);
}

/** A read that shows the state before our last write is stale. */
function awaitFreshRead(resources: Resource[], memories: Memories, now: number): Next | undefined {
  const lags = resources.flatMap((resource) => {
    const { wroteAt, fingerprint } = memoryOf(memories, resource.id);
    const isStale = wroteAt !== undefined && now < wroteAt + LONGEST_READ_LAG;
    return isStale && fingerprint === fingerprintOf(resource) ? now - wroteAt : [];
  });
  if (lags.length === 0) return undefined;
  return { do: "wait", until: now + Math.max(SECOND / 4, Math.min(...lags, 10 * SECOND)), for: "read" };
}

/** What to do next about one target. `remembered` may hold other targets' resources too. */
export function plan(goal: Goal, resources: Resource[], remembered: Memories, now: number): Plan {
  const memories = Object.fromEntries(
    resources.map((one) => [one.id, remember(memoryOf(remembered, one.id), one, goal.extraCidrs, now)]),
  );
  const found = diff(goal, resources, memories);
  const overlapping = overlappingGroups(goal, found, memories);
  const separate = isAtStake(goal, found) ? overlapping : [];
  const { retiring, hold } = scheduleRetirement(goal, found, memories, separate, now);
  const situation = { ...found, goal, resources, memories, retiring, separate, now };
  const families = FAMILIES.filter((family) => goal.families.includes(family) || ofFamily(found.wanted, family)[0]);
  const freeSlots = Math.min(...families.map((family) => spareSlots(situation, family)));
  const outlook = { ...found, retiring, hold, separate, freeSlots };

  const freshRead = awaitFreshRead(resources, remembered, now);
  if (freshRead) return { ...outlook, next: freshRead, memories: {} };
  const next = RULES.reduce<Next | undefined>((chosen, rule) => chosen ?? rule(situation), undefined);
  return { ...outlook, next: next ?? { do: "nothing" }, memories: memoriesAfter(situation, hold, overlapping) };
}

function memoriesAfter(
  { resources, memories, retiring }: Situation,
  hold: Hold | undefined,
  overlapping: string[],
): Memories {
  const timer = (rule: RetiringRule) => [keyOf(rule), { since: rule.since, ...(rule.isForced && { forced: true }) }];
  return Object.fromEntries(
    resources.map((resource) => {
      const timers = Object.fromEntries(within(retiring, resource).map(timer));
      const overlaps = overlapping.includes(resource.id) || undefined;
      const learned = { retiring: timers, overlaps, ...(hold?.baseline ?? NO_BASELINE) };
      return [resource.id, { ...memoryOf(memories, resource.id), ...learned }];
    }),
  );
}
