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

/** Why something was not read. */
export interface Problem {
  /** AWS's error, with its remedy. */
  message: string;
  /** It may pass within moments, so nothing should be concluded from it yet. */
  isPassing: boolean;
  /** The configuration or the resource's shape is at fault, so no routine rotation starts. */
  isMistake: boolean;
  /** AWS says that something which the journal has seen does not exist. It is gone once that has lasted the settle. */
  missing?: { since: number; goneAt: number } | undefined;
}

export interface Observed {
  /** When set, the rest is what the journal last knew. `skipped`: a cut did not wait to read it. */
  unread?: Problem | "skipped" | undefined;
  /** The account of the role through which it is reached, if any. */
  account?: string | undefined;
}

export interface SecretVersion {
  versionId: string;
  token: Token;
  createdAt: number;
}

export interface SecretState extends Observed {
  arn: string;
  /** The version that has AWSCURRENT. */
  labelled: SecretVersion;
  /** The version that has AWSPENDING; it is looked for only when there is work to do. */
  pendingId?: string | undefined;
  /** The version that has AWSPREVIOUS. */
  previousId?: string | undefined;
  /** The version that the last emergency made. */
  emergencyId?: string | undefined;
  /** Those that matter and could be read. */
  versions: SecretVersion[];
}

export interface Gate extends Observed {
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
  /** Why a rule that is not ours to correct lets everyone in, whatever tokens it holds, and what to do. */
  flaw?: string | undefined;
  /** How many tokens it can hold. */
  room: number;
}

export interface Distribution extends Observed {
  id: string;
  /** False for a distribution, or an origin of one, that the configuration does not name. */
  configured: boolean;
  etag?: string | undefined;
  deployed: boolean;
  /** What its latest settings say, which the edges may not have yet. */
  sends: Token[];
  /** What one that is disabled, and not configured, would send if it were enabled. */
  wouldSend?: Token[];
}

/** Something that routine work needs to know and an emergency does not. */
export interface Gap {
  of: "other distributions" | "the secret's labels";
  resource: string;
  problem: Problem;
}

export interface Observation {
  secret: SecretState;
  gates: Gate[];
  distributions: Distribution[];
  gaps?: Gap[];
  findings: Finding[];
}

export const CHECKS = ["widened", "switched", "retiring", "retired"] as const;
export type Check = (typeof CHECKS)[number];

export type Step =
  | { action: "mint"; versionId: string }
  | { action: "promote"; versionId: string; token: Token }
  | { action: "commit"; versionId: string; token: Token }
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

/** The secret, the gates and the distributions, each with the name that findings give it. */
export const resourcesIn = ({ secret, gates, distributions }: Observation): (Observed & { id: string })[] => [
  { ...secret, id: secret.arn },
  ...gates,
  ...distributions,
];

export const knowsLabels = ({ secret, gaps = [] }: Observation): boolean =>
  !secret.unread && !gaps.some(({ of }) => of === "the secret's labels");

/** What a step writes to; undefined for one that changes only the journal. */
export function resourceOf(step: Step, { secret }: Observation): string | undefined {
  if (step.action === "set-gate") return step.gateId;
  if (step.action === "switch") return step.distributionId;
  return ["mint", "promote", "drop-pending"].includes(step.action) ? secret.arn : undefined;
}

/** A count in a web ACL may feed a later rule, so there the gate's `flaw` decides. */
export const admitsAnyone = ({ type, enforcement, patterns, flaw }: Gate): boolean =>
  enforcement === "off" ||
  (enforcement === "count" && type !== "waf-web-acl") ||
  patterns.length > 0 ||
  flaw !== undefined;

export const refuses = (gate: Gate, { sends }: Distribution): boolean =>
  !admitsAnyone(gate) && sends.some((token) => !gate.accepts.includes(token));

export const sameTokens = (one: Token[], other: Token[]): boolean =>
  one.every((token) => other.includes(token)) && other.every((token) => one.includes(token));

export const unique = <T>(items: T[]): T[] => [...new Set(items)];
