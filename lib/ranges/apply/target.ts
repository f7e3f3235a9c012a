import { AwsError } from "../../aws/aws-error.ts";
import { iso, SECOND } from "../../base/clock.ts";
import { ConflictError, MissingError, messageOf, OutOfTimeError, ResourceError } from "../../base/errors.ts";
import { Backoff } from "../../reconciler/backoff.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import type { Finding } from "../../reconciler/result.ts";
import { type TargetConfig, targetId } from "../config.ts";
import { observe } from "../observe/observe.ts";
import type { Reading } from "../observe/reading.ts";
import { goalOf, type Session } from "../observe/session.ts";
import { noRoom } from "../plan/findings.ts";
import type { Memories } from "../plan/memory.ts";
import { keyOf, type Rule } from "../plan/model.ts";
import { type Plan, plan } from "../plan/planner.ts";
import {
  isRetiringIn,
  planFindings,
  reportPlanned,
  reportRetirements,
  reportUnread,
  type SyncStep,
  type TargetReport,
} from "../report.ts";
import { type Pass, TargetWriter } from "./steps.ts";

const MOST_FAILURES = 9;
const BUSY_POLL = SECOND;

/** `waiting`: what is left lies beyond this invocation. */
export type TargetState =
  { is: "due"; at: number } | { is: "done" } | { is: "waiting" } | { is: "failed"; error: unknown };

/** One target's part in a sync. Its failures and pauses are its own, so that it holds up no other. */
export class TargetReconcile {
  readonly id: string;
  state: TargetState = { is: "due", at: 0 };
  #last: { reading: Reading; plan: Plan; memories: Memories } | undefined;
  readonly #writer: TargetWriter;
  readonly #announced = new Set<string>();
  readonly #backoff: Backoff;

  constructor(
    private readonly invocation: Invocation,
    private readonly session: Session,
    private readonly config: TargetConfig,
    private readonly memoriesAtStart: Memories,
  ) {
    this.id = targetId(config);
    this.#backoff = new Backoff(invocation, MOST_FAILURES);
    this.#writer = new TargetWriter(invocation, this.id);
  }

  get steps(): SyncStep[] {
    return this.#writer.steps;
  }

  get report(): TargetReport {
    const last = this.#last;
    return last ? reportPlanned(this.config, last.reading, last.memories, last.plan) : reportUnread(this.config);
  }

  get freeSlots(): number | undefined {
    return this.#last?.plan.freeSlots;
  }

  /** Whether the last read showed every wanted rule. */
  get isComplete(): boolean {
    return this.#last?.plan.missing.length === 0;
  }

  get findings(): Finding[] {
    if (!this.#last) return [];
    const { config } = this;
    return [
      ...this.#last.reading.findings,
      ...(config.type === "security-groups" ? this.#writer.quotas.findings(config.rulesPerGroup) : []),
      ...planFindings(config, this.#last.plan, this.steps),
    ];
  }

  /** Observes, plans and writes until there is nothing to do but wait. */
  async work(pass: Pass): Promise<TargetState> {
    const stepsBefore = this.steps.length;
    try {
      let state: TargetState | undefined;
      while (!state) state = await this.#round(pass);
      return state;
    } catch (error) {
      if (this.steps.length > stepsBefore) this.#backoff.reset();
      return this.#afterFailure(error);
    }
  }

  async #round(pass: Pass): Promise<TargetState | undefined> {
    const { aws, clock, deadline } = this.invocation;
    const read = await observe(aws, this.config);
    const reading = { ...read, resources: read.resources.map((one) => this.#writer.quotas.apply(one)) };
    const memories = pass.journal.state.resources;
    const planned = plan(goalOf(this.session, this.config, reading), reading.resources, memories, clock.now());
    Object.assign(memories, planned.memories);
    // A group that is attached again must settle before it is relied on.
    for (const id of reading.unused) delete memories[id];
    this.#last = { reading, plan: planned, memories: { ...memories } };

    const { next } = planned;
    if (next.do === "write") {
      if (reading.isBusy) return this.#waitUntil(clock.now() + BUSY_POLL);
      if (clock.now() >= deadline) return { is: "waiting" };
      await this.#writer.write(pass, reading, next);
      return undefined;
    }
    if (next.do === "wait" && next.for !== "retirement") return this.#waitUntil(next.until);
    this.#announceRetirements(planned);
    if (next.do !== "ask for room") return next.do === "wait" ? this.#waitUntil(next.until) : { is: "done" };
    const hold = planned.separate.length > 0 ? "groups-overlap" : planned.hold && "removals-held";
    const held = hold ? ` Held removals take up some of it: see the finding ${hold}.` : "";
    throw new ResourceError(noRoom(this.id, this.config, reading.resources, planned, next.onOldPorts).message + held);
  }

  #announceRetirements(planned: Plan): void {
    const now = this.invocation.clock.now();
    const nameOf = (rule: Rule) => `${rule.resource} ${keyOf(rule)}`;
    const isKnown = (rule: Rule) => isRetiringIn(this.memoriesAtStart, rule) || this.#announced.has(nameOf(rule));
    const at = iso(now);
    for (const step of reportRetirements(this.id, planned, isKnown, now)) {
      this.#announced.add(nameOf(step));
      this.steps.push(Object.assign(step, { at }));
    }
  }

  #waitUntil(time: number): TargetState {
    return time < this.invocation.waitLimit ? { is: "due", at: time } : { is: "waiting" };
  }

  #afterFailure(error: unknown): TargetState {
    if (error instanceof OutOfTimeError) return { is: "waiting" };
    const { clock, waitLimit } = this.invocation;
    const isMissing = error instanceof MissingError || (error instanceof AwsError && error.kind === "missing");
    const mayBeNew = isMissing && this.session.awaitsNewTargets;
    const pause = this.#backoff.after(mayBeNew ? new ConflictError(messageOf(error)) : error, { target: this.id });
    if (pause === undefined || (mayBeNew && clock.now() + pause >= waitLimit)) return { is: "failed", error };
    return { is: "due", at: clock.now() + pause };
  }
}
