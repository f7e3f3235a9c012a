import type { Finding } from "../reconciler/result.ts";
import type { GateConfig } from "./config.ts";

/** A token's short hash. */
export type Token = string;

/** What an origin without the header sends. No gate accepts it. */
export const NO_TOKEN: Token = "none";

/** Stands for every token: in what a distribution may send, and in what a gate without a check accepts. */
export const ANY_TOKEN: Token = "*";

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
  /** What could not be read: the resource itself, or the set that a gate was found in. */
  resource: string;
  /** AWS says that something which the journal has seen does not exist. It is gone once that has lasted the settle. */
  missing?: { since: number; goneAt: number } | undefined;
}

export interface Observed {
  /** When set, the rest is what the journal last knew. `skipped`: a cut did not wait for it. `stale`: it read as before our write. */
  unread?: Problem | "skipped" | "stale" | undefined;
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
  /** The listener or "*" that it was found in. */
  set?: string | undefined;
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
  /** A setting of ours in it differs from the configuration. Any write corrects that. */
  isOutdated?: boolean | undefined;
  /** How many tokens it can hold. */
  room: number;
  /** Tokens that it cannot be given, each with the reason. */
  unfit?: Record<Token, string> | undefined;
  /** A rule of its listener that only the header tells from it. Looked for until the gate is adopted. */
  twin?: string | undefined;
  /** It stands for a set in which no rule holds our token, so there is nothing to write. */
  isVacant?: boolean | undefined;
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
  /** For one that is not configured: the input of the Terraform module that would take in the origins with each token. */
  terraform?: Record<Token, string>;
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
  /** What a search would be of now. Absent if the configuration turns searches off. */
  searchScope?: string | undefined;
  origins?: RewrittenOrigin[];
  /** This invocation's last search. */
  search?: Search | undefined;
  /** As in the journal. */
  gateSets?: string[];
  spellings?: Record<Token, Token>;
}

/** An origin whose header we write. The account and role are its distribution's. */
export interface RewrittenOrigin {
  /** As messages give it. */
  name: string;
  host: string;
  region: string;
  account: string;
  roleArn: string | undefined;
}

/** The scope of a search that its invocation had no time for, so that it covers nothing. */
export const UNFINISHED = "unfinished";

/** The result of a search for other checks of the token. */
export interface Search {
  startedAt: number;
  endedAt: number;
  /** Stands for the gates and origins, which decide where to look and what is listed. */
  scope: string;
  tokens: Token[];
  /** Rules that hold one of those tokens and are not gates, each with what to do about it. */
  unlisted: { id: string; token: Token; remedy: string; terraform?: string | undefined }[];
  /** Gates that a controller writes. */
  owned: { id: string; remedy: string }[];
  /** Each account and region that was not read whole, with the origins that may be there. */
  missed: { place: string; cause: string; isDenied: boolean; origins?: string | undefined }[];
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

/** For a time, for a distribution to deploy, or for a search for the checks that hold some tokens. */
export type Wait = { reason: string } & ({ until: number } | { distributionId: string } | { searchFor: Token[] });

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

/** The earliest timer, the deployment that should end last, and any search. */
export function nextWaits(waits: Wait[]) {
  return {
    timer: waits.filter((wait) => "until" in wait).sort((a, b) => a.until - b.until)[0],
    deployment: waits.findLast((wait) => "distributionId" in wait),
    search: waits.find((wait) => "searchFor" in wait),
  };
}

/** The secret, the gates and the distributions, each with the name that findings give it. */
export const resourcesIn = ({ secret, gates, distributions }: Observation): (Observed & { id: string })[] => [
  { ...secret, id: secret.arn },
  ...gates,
  ...distributions,
];

export const sendsOf = ({ distributions }: Observation, id: string): Token[] =>
  distributions.find((one) => one.id === id)?.sends ?? [];

export const problemOf = ({ unread }: Observed): Problem | undefined =>
  typeof unread === "object" ? unread : undefined;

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

/** Whether the gate's check, as it is written, finds one of these tokens good. One that only counts is taken to block. */
export const passesAny = ({ enforcement, patterns, accepts }: Gate, tokens: Token[]): boolean =>
  enforcement === "off" || patterns.length > 0 || tokens.some((token) => accepts.includes(token));

export const refuses = (gate: Gate, { sends }: Distribution): boolean =>
  !admitsAnyone(gate) && sends.some((token) => !gate.accepts.includes(token));

export const sameTokens = (one: Token[], other: Token[]): boolean =>
  one.every((token) => other.includes(token)) && other.every((token) => one.includes(token));
