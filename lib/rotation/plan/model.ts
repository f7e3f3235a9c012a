import type { Finding } from "../../reconciler/result.ts";
import type { GateConfig } from "../config.ts";

/** A token's short hash. */
export type Token = string;

/** What an origin without the header sends. No gate accepts it. */
export const NO_TOKEN: Token = "none";

export const MOST_TOKENS_IN_A_GATE = 3;

export const STAGES = ["idle", "mint", "widen", "promote", "switch", "drain", "retire"] as const;
export type Stage = (typeof STAGES)[number];

/** `off`: the gate has lost its check and lets every request through. */
export type Enforcement = "block" | "count" | "off";

export interface SecretVersion {
  versionId: string;
  token: Token;
  createdAt: number;
}

export interface SecretState {
  arn: string;
  /** The version that has AWSCURRENT. */
  labelled: SecretVersion;
  /** The version that has AWSPENDING; it is looked for only when there is work to do. */
  pendingId?: string | undefined;
  /** Those that matter and could be read. */
  versions: SecretVersion[];
}

export interface Gate {
  id: string;
  type: GateConfig["type"];
  /** Absent where AWS has none. */
  lockToken?: string | undefined;
  accepts: Token[];
  /** Those of `accepts` that have wildcards, and so may admit anything. */
  patterns: Token[];
  enforcement: Enforcement;
  /** What `enforcement` should be. */
  mode: "block" | "count";
  /** How many tokens it can hold. */
  room: number;
}

export interface Distribution {
  id: string;
  /** False for a distribution, or an origin of one, that the configuration does not name. */
  configured: boolean;
  etag?: string | undefined;
  deployed: boolean;
  /** What its latest settings say, which the edges may not have yet. */
  sends: Token[];
}

export interface Observation {
  secret: SecretState;
  gates: Gate[];
  distributions: Distribution[];
  findings: Finding[];
}

export const CHECKS = ["widened", "switched", "retiring", "retired"] as const;
export type Check = (typeof CHECKS)[number];

export type Step =
  | { action: "mint"; versionId: string }
  | { action: "promote"; versionId: string; token: Token }
  | { action: "drop-pending"; versionId: string }
  | { action: "set-gate"; gateId: string; tokens: Token[]; enforcement: "block" | "count"; retires: Token[] }
  | { action: "switch"; distributionId: string; token: Token }
  | { action: "probe"; check: Check }
  | { action: "roll-back" };

/** For a time, or for a distribution to deploy. */
export type Wait = { reason: string; until: number } | { reason: string; distributionId: string };

/** What one rule asks for. */
export type Decision = Step | Wait | Finding;

export interface Plan {
  stage: Stage;
  /** Independent of each other: all follow from the same observation. */
  steps: Step[];
  waits: Wait[];
  findings: Finding[];
  /** Nothing is left to do or to wait for. */
  finished: boolean;
}

/** The earliest timer, and the deployment that should end last. */
export function nextWaits(waits: Wait[]) {
  return {
    timer: waits.filter((wait) => "until" in wait).sort((a, b) => a.until - b.until)[0],
    deployment: waits.findLast((wait) => "distributionId" in wait),
  };
}

export const sameTokens = (one: Token[], other: Token[]): boolean =>
  one.every((token) => other.includes(token)) && other.every((token) => one.includes(token));

export const unique = <T>(items: T[]): T[] => [...new Set(items)];
