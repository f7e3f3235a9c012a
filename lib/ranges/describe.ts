import { covers, FAMILIES, ofFamily } from "../base/cidr.ts";
import { iso } from "../base/clock.ts";
import type { Finding } from "../reconciler/result.ts";
import { type SyncConfig, type TargetConfig, targetId } from "./config.ts";
import type { Feed } from "./feed/feed.ts";
import type { Journal } from "./journal.ts";
import type { Observation } from "./observe/reading.ts";
import { adoptedUnpublished, removalsHeld, unownedEntries } from "./plan/findings.ts";
import { isOurs, type Memories, type Memory, memoryOf } from "./plan/memory.ts";
import { bare, freeOf, inFamily, keyOf, type Resource, type Rule, usedOf, type Write } from "./plan/model.ts";
import type { Plan } from "./plan/planner.ts";
import type { ResourceReport, SyncReport, SyncStep, TargetReport } from "./report.ts";

// Turns plans into what a result shows.

const timeAs = <Key extends string>(key: Key, time: number | undefined) =>
  (time === undefined ? {} : { [key]: iso(time) }) as Partial<Record<Key, string>>;

export function describeWrite(target: string, { action, rules }: Write, at?: number): SyncStep[] {
  return rules.map((rule) => ({ action: action === "restore" ? "add" : action, target, ...rule, ...timeAs("at", at) }));
}

/** A step for each rule that is left to wait, unless `isKnown` says that an earlier result has shown it. */
export function describeRetirements(target: string, { retiring }: Plan, isKnown: (rule: Rule) => boolean, now: number) {
  return retiring
    .filter((rule) => !isKnown(rule) && (rule.removeAt === undefined || rule.removeAt > now))
    .map((rule): SyncStep => ({ action: "retire", target, ...bare(rule), ...timeAs("removeAt", rule.removeAt) }));
}

export const isRetiringIn = (memories: Memories, rule: Rule): boolean =>
  keyOf(rule) in memoryOf(memories, rule.resource).retiring;

/** What the plan on which a target stopped has to say. */
export function planFindings(config: TargetConfig, last: Plan, steps: SyncStep[]): Finding[] {
  const id = targetId(config);
  const isUnwanted = ({ cidr }: Rule) => !covers(last.wanted, [cidr]);
  const adopted = steps.filter((step) => step.action === "adopt" && isUnwanted(step));
  const unowned = config.type === "security-groups" ? [] : last.unmarked.filter(isUnwanted);
  return [
    ...(last.hold ? [removalsHeld(id, last.hold)] : []),
    ...(adopted.length > 0 ? [adoptedUnpublished(id, adopted)] : []),
    ...(unowned.length > 0 ? [unownedEntries(id, unowned)] : []),
  ];
}

function describeResource(resource: Resource, memory: Memory): ResourceReport {
  const usage = FAMILIES.flatMap((family) => {
    const limit = resource.limit[family];
    if (limit === undefined) return [];
    const ours = inFamily(resource.rules, family).filter((rule) => isOurs(rule, memory)).length;
    const free = Math.max(0, freeOf(resource, family));
    return [[family, { limit, ours, others: usedOf(resource, family) - ours, free }]];
  });
  return { id: resource.id, used: true, ...Object.fromEntries(usage) };
}

export function describeUnread(config: TargetConfig, error?: string): TargetReport {
  return { id: targetId(config), type: config.type, ...(error && { error }), resources: [], missing: [], retiring: [] };
}

function describeRead(config: TargetConfig, { resources, unused }: Observation, memories: Memories): TargetReport {
  return {
    ...describeUnread(config),
    resources: [
      ...resources.map((resource) => describeResource(resource, memoryOf(memories, resource.id))),
      ...unused.map((id) => ({ id, used: false })),
    ],
  };
}

export function describePlanned(config: TargetConfig, observation: Observation, memories: Memories, plan: Plan) {
  const { freeSlots, missing } = plan;
  const retiring = plan.retiring.map((rule) => ({
    ...bare(rule),
    since: iso(rule.since),
    ...timeAs("removeAt", rule.removeAt),
  }));
  return { ...describeRead(config, observation, memories), freeSlots, missing, retiring };
}

/** Without a usable file nothing can be planned, and only the journal says what is retiring. */
export function describeUnplanned(config: TargetConfig, observation: Observation, memories: Memories): TargetReport {
  const retiring = observation.resources.flatMap(({ id, rules }) =>
    rules.flatMap((rule) => {
      const timer = memoryOf(memories, id).retiring[keyOf(rule)];
      return timer ? { ...bare(rule), since: iso(timer.since) } : [];
    }),
  );
  return { ...describeRead(config, observation, memories), retiring };
}

export function describeFeed({ syncToken, ranges }: Feed, { services }: SyncConfig): SyncReport["feed"] {
  const count = (family: (typeof FAMILIES)[number]) => ofFamily(ranges, family).length;
  return { syncToken: String(syncToken), services, ipv4: count("ipv4"), ipv6: count("ipv6") };
}

export function describeSync(journal: Journal, now: number, targets: TargetReport[], feed?: SyncReport["feed"]) {
  const report: SyncReport = {
    at: iso(now),
    ...(journal.syncToken !== undefined && { syncToken: String(journal.syncToken) }),
    ...(feed && { feed }),
    ...timeAs("lastSuccessAt", journal.lastSuccessAt),
    ...timeAs("pausedSince", journal.pausedSince),
    targets,
    history: journal.history.map((entry) => ({ ...entry, at: iso(entry.at) })),
  };
  return report;
}
