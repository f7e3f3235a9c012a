import { SECOND } from "../../lib/base/clock.ts";
import type { CallRecord } from "../../lib/simulator/gateway.ts";
import type { SiteGate } from "../../lib/simulator/site-gates.ts";
import { EXCUSES, type Excuse } from "./excuses.ts";
import { LEASE, RECONCILE_EVERY, type Scenario, STALEST_READ, WORK } from "./scenario.ts";

/** How old the knowledge behind a write can be: a stale read, then the time under the lease. */
export const BLIND_SPOT = STALEST_READ + LEASE;

export const NEVER = Number.POSITIVE_INFINITY;

/** What breaks, and is forced, as one: a listener with its rules, or any other resource in whatever account. */
export const unitOf = (arn: string): string =>
  /app\/[^/]+\/[^/]+\/[^/]+/.exec(arn)?.[0] ?? arn.split(":").at(-1) ?? arn;

/** The resource's ARN, or the key of a verifier's item. */
export const targetOf = ({ action, resources, request }: CallRecord): string =>
  (action.startsWith("dynamodb") && /"pk":\{"S":"(verifier#[^"]+)"/.exec(request.body)?.[1]) || (resources[0] ?? "");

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

  constructor(protected readonly scenario: Scenario) {}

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

  /** Whether a write at this time could pass over the gate, since it was not listed. */
  excuseUnlisted(gate: SiteGate, time: number): boolean {
    const { gate: unlisted, listedAt = 0, passedBy } = this.unlisted ?? {};
    return passedBy !== undefined && this.excuse(passedBy, gate === unlisted && time <= listedAt + BLIND_SPOT);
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

  /** Whether a read of the resource failed between these times, and none showed how it had been since the first. */
  wasUnreadable(arn: string, from: number, to: number): boolean {
    const { calls } = this.scenario.simulator.gateway;
    const isListed = arn.includes(":distribution/") && !this.isConfigured(arn.split("/")[1] ?? "", to);
    const isOf = (call: CallRecord) => (isListed ? call.action.endsWith("ListDistributions") : isAimedAt(call, arn));
    const reads = calls.filter(({ isWrite, sentAt }) => !isWrite && sentAt > from && sentAt < to);
    // An answer that came late, or to a process that then died, was never acted on.
    const wasSeen = reads.some(
      (call) =>
        isOf(call) &&
        !call.error &&
        call.sentAt > from + STALEST_READ &&
        !this.isOfSearch(call) &&
        this.wasRecorded(call, to),
    );
    return !wasSeen && reads.some((call) => call.error && (isOf(call) || call.action.startsWith("sts:")));
  }

  /** The search for other checks reads gates too, without the lease, and tells the planner nothing of their state. */
  isOfSearch({ action, invocation, sentAt }: CallRecord): boolean {
    const onLease = this.scenario.simulator.gateway.calls.findLast(
      (call) => call.invocation === invocation && call.sentAt < sentAt && call.request.body.includes("rotate#lease"),
    );
    return !action.startsWith("cloudfront") && onLease?.action === "dynamodb:DeleteItem";
  }

  /** Whether the resource was broken when this call was made, or its invocation had found it so. */
  wasBroken({ invocation, sentAt }: CallRecord, arn: string): boolean {
    const isNamed = ({ resources }: Breakage) => resources.some((name) => arn === name || arn.endsWith(`/${name}`));
    if (this.breakages.some((one) => isNamed(one) && one.from <= sentAt && sentAt < one.to)) return true;
    return this.scenario.simulator.gateway.calls.some(
      (call) =>
        call.invocation === invocation &&
        call.sentAt < sentAt &&
        call.error !== undefined &&
        (call.action.startsWith("sts:") || isAimedAt(call, arn)),
    );
  }

  firstFailure(arn: string): number {
    const { calls } = this.scenario.simulator.gateway;
    const id = arn.split("/").at(-1) ?? arn;
    const isOf = (call: CallRecord) =>
      call.action.startsWith("sts:") || isAimedAt(call, arn) || targetOf(call).endsWith(id);
    return calls.find((call) => call.error && isOf(call))?.sentAt ?? NEVER;
  }

  /** Whether our last write to the resource before `time` had failed. */
  hasFailedWrite(arn: string, time: number): boolean {
    const { calls } = this.scenario.simulator.gateway;
    return calls.findLast((call) => call.isWrite && call.sentAt < time && isAimedAt(call, arn))?.error !== undefined;
  }

  isInAGate(token: string, time: number): boolean {
    return this.scenario.site.gates.some(({ history, tokens }) =>
      tokens(history.versions.indexOf(history.asOf(time))).includes(token),
    );
  }

  /** Whether the invocation that made this read went on to save the journal, by `time`. */
  wasRecorded({ invocation, sentAt }: CallRecord, time: number): boolean {
    const next = this.scenario.simulator.gateway.calls.find(
      (call) => call.invocation === invocation && call.sentAt > sentAt && call.sentAt < time && isJournalWrite(call),
    );
    return next !== undefined && !next.error && next.sentAt < sentAt + WORK;
  }
}

/** How long an invocation may spend finding out that a failure is a lasting one. */
export const patience = ({ breakages }: Ledger): number => (breakages.length > 0 ? 90 * SECOND : 0);
