import { SECOND } from "../../lib/base/clock.ts";
import type { CallRecord } from "../../lib/simulator/gateway.ts";
import type { SiteGate } from "../../lib/simulator/site-gates.ts";
import { LEASE, RECONCILE_EVERY, type Scenario, STALEST_READ } from "./scenario.ts";

/** How old the knowledge behind a write can be: a stale read, then the time under the lease. */
export const BLIND_SPOT = STALEST_READ + LEASE;

export const NEVER = Number.POSITIVE_INFINITY;

/** What breaks, and is forced, as one: a listener with its rules, or any other resource in whatever account. */
export const unitOf = (arn: string): string =>
  /app\/[^/]+\/[^/]+\/[^/]+/.exec(arn)?.[0] ?? arn.slice(arn.lastIndexOf(":") + 1);

/** The resource's ARN, or the key of a verifier's item. */
export const targetOf = ({ action, resources, request }: CallRecord): string =>
  (action.startsWith("dynamodb") &&
    request.body.includes('"verifier#') &&
    /"pk":\{"S":"(verifier#[^"]+)"/.exec(request.body)?.[1]) ||
  (resources[0] ?? "");

/** A call about the lease, the journal or the configuration. */
export const isBookkeeping = (call: CallRecord): boolean => targetOf(call).startsWith("arn:aws:dynamodb:");

export const isJournalWrite = ({ isWrite, request }: CallRecord): boolean =>
  isWrite && request.body.includes('"rotate#journal"');

export const isEntryOf = ({ config }: SiteGate, { arn, name }: Record<string, unknown>): boolean =>
  arn === config.arn && name === config.name;

/** DescribeRules names its rule or listener only in its body. */
export const isAimedAt = (call: CallRecord, arn: string): boolean =>
  unitOf(targetOf(call)) === unitOf(arn) ||
  (unitOf(arn).startsWith("app/") && call.request.body.includes(encodeURIComponent(unitOf(arn))));

/** Every reason for which the search lets pass what would otherwise be a violation. */
export const EXCUSES = [
  ...["cut", "force", "not configured", "not searched", "outside write", "not seen in time"],
  ...["unreadable", "refused anyway", "lost journal", "told", "no table"],
] as const;

export type Excuse = (typeof EXCUSES)[number];

export interface Span {
  from: number;
  to: number;
}

/** Trouble that lasts until the operator mends it. */
export interface Breakage extends Span {
  text: string;
  /** The ARNs or ids of what it puts out of reach. */
  resources: string[];
  /** Whether an emergency may have to stop for it. */
  blocks: boolean;
  /** A deletion blocks only while the journal has not seen the resource. */
  isDeletion?: boolean;
  /** The operator was told that it is a check and not a gate, which force passes over. */
  isUnlisted?: boolean;
  /** Whether even an idle reconcile meets it. */
  isPlain: boolean;
  /** What a message must hold for the operator to find it. */
  clue: RegExp;
  mend(): void;
}

/** What the search itself did to the site and when, and what it has found. Nothing here comes from the rotator. */
export class Ledger {
  readonly violations: string[] = [];
  readonly excuses: Partial<Record<Excuse, number>> = {};
  /** Spans in which anything but a healthy rotator acted. */
  readonly disturbances: Span[] = [];
  readonly breakages: Breakage[] = [];
  /** When the journal was deleted, or replaced by an older one. */
  readonly journalLosses: number[] = [];
  /** When each distribution that started outside the configuration came into it. */
  readonly configuredAt = new Map<string, number>();
  /** When the configuration told a gate only to count. */
  readonly counting: (Span & { arn: string })[] = [];
  /** A gate that started outside the configuration, and what let a rotation go on without it. */
  unlisted: { gate: SiteGate; listedAt: number; passedBy?: Excuse } | undefined;

  constructor(readonly scenario: Scenario) {}

  get now(): number {
    return this.scenario.simulator.clock.now();
  }

  violate(text: string): void {
    if (this.violations.includes(text)) return;
    this.violations.push(text);
    this.scenario.say(`VIOLATION ${text}`);
  }

  /** Ask only about what would otherwise be a violation, so that the count shows what each excuse decides. */
  excuse(name: Excuse, applies: boolean): boolean {
    const isGranted = applies && EXCUSES.includes(name);
    if (isGranted) this.excuses[name] = (this.excuses[name] ?? 0) + 1;
    return isGranted;
  }

  isConfigured(id: string, time = this.now): boolean {
    return (this.configuredAt.get(id) ?? Number.NEGATIVE_INFINITY) <= time;
  }

  get broken(): Breakage[] {
    return this.breakages.filter(({ to }) => this.now < to);
  }

  /** When the disturbances that began by `time` end, and any of these breakages too. */
  calmFrom(time: number, breakages: Breakage[] = []): number {
    const ends = [...this.disturbances, ...breakages].filter(({ from }) => from <= time).map(({ to }) => to);
    return Math.max(this.scenario.startsAt, ...ends);
  }

  nextReconcile(time: number): number {
    const { startsAt } = this.scenario;
    return startsAt + Math.ceil((time - startsAt) / RECONCILE_EVERY) * RECONCILE_EVERY;
  }

  /** Whether the resource was broken when this call was made, or its invocation had found it so. */
  wasBroken({ invocation, sentAt }: CallRecord, arn: string): boolean {
    const isNamed = ({ resources }: Breakage) => resources.some((name) => arn === name || arn.endsWith(`/${name}`));
    return (
      this.breakages.some((one) => isNamed(one) && one.from <= sentAt && sentAt < one.to) ||
      this.failuresOf(arn).some((call) => call.invocation === invocation && call.sentAt < sentAt)
    );
  }

  failuresOf(arn: string): CallRecord[] {
    const { calls } = this.scenario.simulator.gateway;
    return calls.filter((call) => call.error && (call.action.startsWith("sts:") || isAimedAt(call, arn)));
  }
}

/** How long an invocation may spend finding out that a failure is a lasting one. */
export const patience = ({ breakages }: Ledger): number => (breakages.length > 0 ? 90 * SECOND : 0);
