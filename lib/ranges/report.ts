import type { Family } from "../base/cidr.ts";
import type { Result } from "../reconciler/result.ts";
import type { TargetConfig } from "./config.ts";

// A resource is a security group, an IP set or a prefix list, and a rule is one entry of it. Times are ISO 8601.

export interface RuleReport {
  resource: string;
  cidr: string;
  /** Absent in an IP set or a prefix list. */
  port?: number;
}

/** One rule's change. `retire` writes nothing to the resource: the rule stays until `removeAt`. */
export interface SyncStep extends RuleReport {
  action: "add" | "adopt" | "retire" | "remove";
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
}

/** The state that was last observed: after a sync's steps, and before a dry run's. */
export interface SyncReport {
  at: string;
  /** Of the newest file that a sync has accepted. */
  syncToken?: string;
  /** The file that this invocation used, with its number of ranges after merging. */
  feed?: { syncToken: string; services: string[] } & Record<Family, number>;
  lastSuccessAt?: string;
  pausedSince?: string;
  targets: TargetReport[];
  /** Oldest first. */
  history: { at: string; event: string; detail: string }[];
}

export type SyncResult = Result<SyncStep, SyncReport>;
