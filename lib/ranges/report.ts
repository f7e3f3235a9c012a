import { FAMILIES, type Family, ofFamily } from "../base/cidr.ts";
import { iso } from "../base/clock.ts";
import type { Finding, Result } from "../reconciler/result.ts";
import { type SyncConfig, servicesOf, type TargetConfig, targetId } from "./config.ts";
import type { Feed } from "./feed/feed.ts";
import type { Journal } from "./journal.ts";
import type { Reading } from "./observe/reading.ts";
import { isWanted } from "./plan/diff.ts";
import { groupsOverlap, removalsHeld, unownedEntries } from "./plan/findings.ts";
import { type Memories, type Memory, memoryOf, oursIn } from "./plan/memory.ts";
import { bare, freeOf, inFamily, keyOf, type Resource, type Rule, usedOf, type Write } from "./plan/model.ts";
import type { Plan } from "./plan/planner.ts";
import { takeoverFindings } from "./plan/takeover.ts";

// A resource is a security group, an IP set or a prefix list, and a rule is one entry of it. Times are ISO 8601.

export interface RuleReport {
  resource: string;
  cidr: string;
  /** Absent in an IP set or a prefix list. */
  port?: number | undefined;
}

export const STEP_ACTIONS = ["add", "adopt", "retire", "remove"] as const;

/** One rule's change. `retire` writes nothing to the resource: the rule stays until `removeAt`. */
export interface SyncStep extends RuleReport {
  action: (typeof STEP_ACTIONS)[number];
  /** The `id` of the target in the report. */
  target: string;
  /** For `retire`; absent while the removal is held, or its replacement has no room. */
  removeAt?: string;
  /** Absent in a dry run. */
  at?: string;
}

/** How full one resource is, for one address family. */
export interface Usage {
  limit: number;
  /** Our rules, retiring ones included. */
  ours: number;
  /** Other people's rules, by their weight. */
  others: number;
  free: number;
}

/** A family that the resource cannot hold is absent. */
export interface ResourceReport extends Partial<Record<Family, Usage>> {
  id: string;
  /** False for a group that is not attached to the target's load balancer. It is not read. */
  used: boolean;
}

export interface TargetReport {
  /** Its resources' ids, joined by commas. */
  id: string;
  type: TargetConfig["type"];
  /** Why the target could not be read. It then has no resources and no `freeSlots`. */
  error?: string;
  resources: ResourceReport[];
  /** Room for new ranges in the fuller family, once missing rules are added and retiring ones have gone. */
  freeSlots?: number;
  /** Rules that should exist and do not. */
  missing: Omit<RuleReport, "resource">[];
  /** `removeAt` is absent while the removal is held, or cannot be planned. */
  retiring: (RuleReport & { since: string; removeAt?: string })[];
  /** Each is there only when its list may be a sample. */
  missingCount?: number;
  retiringCount?: number;
}

/** The state that was last observed: after a sync's steps, and before a dry run's. */
export interface SyncReport {
  at: string;
  /** Of the newest file that a sync has accepted. */
  syncToken?: string;
  /** The file that this invocation used, with the number of all targets' ranges after merging. */
  feed?: { syncToken: string; services: string[] } & Record<Family, number>;
  lastSuccessAt?: string;
  pausedSince?: string;
  targets: TargetReport[];
  /** Oldest first. */
  history: { at: string; event: string; detail: string }[];
}

export interface SyncResult extends Result<SyncStep, SyncReport> {
  /** There only when `steps` is a sample. */
  stepCounts?: Record<SyncStep["action"], number>;
}

const timeAs = <Key extends string>(key: Key, time: number | undefined) =>
  (time === undefined ? {} : { [key]: iso(time) }) as Partial<Record<Key, string>>;

export function reportWrite(target: string, { action, rules }: Write, at?: number): SyncStep[] {
  const time = timeAs("at", at);
  return rules.map((rule) => ({ action: action === "restore" ? "add" : action, target, ...rule, ...time }));
}

/** A step for each rule that is left to wait, unless `isKnown` says that an earlier result has shown it. */
export function reportRetirements(target: string, { retiring }: Plan, isKnown: (rule: Rule) => boolean, now: number) {
  return retiring
    .filter((rule) => !isKnown(rule) && (rule.removeAt === undefined || rule.removeAt > now))
    .map((rule): SyncStep => ({ action: "retire", target, ...bare(rule), ...timeAs("removeAt", rule.removeAt) }));
}

export const isRetiringIn = (memories: Memories, rule: Rule): boolean =>
  keyOf(rule) in memoryOf(memories, rule.resource).retiring;

/** What the plan on which a target stopped has to say. */
export function planFindings(config: TargetConfig, last: Plan, steps: SyncStep[]): Finding[] {
  const id = targetId(config);
  const taken = (action: SyncStep["action"]) => steps.filter((step) => step.action === action);
  const unowned = config.type === "security-groups" ? [] : last.unmarked.filter((rule) => !isWanted(last, rule));
  return [
    ...(last.hold ? [removalsHeld(id, last.hold)] : []),
    ...(last.separate.length > 0 ? [groupsOverlap(id, last.separate)] : []),
    ...takeoverFindings(id, last, taken("adopt"), taken("add")),
    ...(unowned.length > 0 ? [unownedEntries(id, unowned)] : []),
  ];
}

function reportResource(resource: Resource, memory: Memory): ResourceReport {
  const usage = FAMILIES.flatMap((family) => {
    const limit = resource.limit[family];
    if (limit === undefined) return [];
    const ours = inFamily(resource.rules, family).filter(oursIn(memory)).length;
    const free = Math.max(0, freeOf(resource, family));
    return [[family, { limit, ours, others: usedOf(resource, family) - ours, free }]];
  });
  return { id: resource.id, used: true, ...Object.fromEntries(usage) };
}

export function reportUnread(config: TargetConfig, error?: string): TargetReport {
  return { id: targetId(config), type: config.type, ...(error && { error }), resources: [], missing: [], retiring: [] };
}

function reportRead(config: TargetConfig, { resources, unused }: Reading, memories: Memories): TargetReport {
  return {
    ...reportUnread(config),
    resources: [
      ...resources.map((resource) => reportResource(resource, memoryOf(memories, resource.id))),
      ...unused.map((id) => ({ id, used: false })),
    ],
  };
}

export function reportPlanned(config: TargetConfig, reading: Reading, memories: Memories, plan: Plan) {
  const { freeSlots, missing } = plan;
  const retiring = plan.retiring.map((rule) => ({
    ...bare(rule),
    since: iso(rule.since),
    ...timeAs("removeAt", rule.removeAt),
  }));
  return { ...reportRead(config, reading, memories), freeSlots, missing, retiring };
}

/** Without a usable file nothing can be planned, and only the journal says what is retiring. */
export function reportUnplanned(config: TargetConfig, reading: Reading, memories: Memories): TargetReport {
  const retiring = reading.resources.flatMap(({ id, rules }) =>
    rules.flatMap((rule) => {
      const timer = memoryOf(memories, id).retiring[keyOf(rule)];
      return timer ? { ...bare(rule), since: iso(timer.since) } : [];
    }),
  );
  return { ...reportRead(config, reading, memories), retiring };
}

export function reportFeed({ syncToken, ranges }: Feed, config: SyncConfig): SyncReport["feed"] {
  const count = (family: (typeof FAMILIES)[number]) => ofFamily(ranges, family).length;
  return { syncToken: String(syncToken), services: servicesOf(config), ipv4: count("ipv4"), ipv6: count("ipv6") };
}

export function reportSync(journal: Journal, now: number, targets: TargetReport[], feed?: SyncReport["feed"]) {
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
