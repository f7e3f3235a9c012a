import type { Result } from "../reconciler/result.ts";

// Every token in a result is a short hash. Times are ISO 8601.

export const STAGES = ["idle", "mint", "widen", "promote", "switch", "drain", "retire"] as const;
export type Stage = (typeof STAGES)[number];

export type RotationKind = "routine" | "emergency" | "rollback";

/** `off`: the gate has lost its check and lets every request through. */
export type Enforcement = "block" | "count" | "off";

export interface StepReport {
  action: string;
  resource: string;
  description: string;
  /** Absent in a dry run. */
  at?: string;
}

export interface RotationReport {
  at: string;
  stage: Stage;
  /** What the work is waiting for; `until` is absent for a deployment. */
  waiting?: { reason: string; until?: string };
  pausedSince?: string;
  secret: { id: string; key?: string };
  token: { hash: string; createdAt: string; ageSeconds: number };
  rotation?: { kind: RotationKind; cutTraffic: boolean; startedAt: string; requestIds: string[] };
  /** `sends` has null for an origin without the header. */
  distributions: { id: string; deployed: boolean; configured: boolean; sends: (string | null)[] }[];
  gates: { id: string; type: string; enforcement: Enforcement; accepts: string[] }[];
  /** Oldest first. */
  history: { at: string; event: string; detail: string }[];
}

export type RotationResult = Result<StepReport, RotationReport>;
