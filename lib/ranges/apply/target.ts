import { iso, SECOND } from "../../base/clock.ts";
import { OutOfTimeError, ResourceError } from "../../base/errors.ts";
import { Backoff } from "../../reconciler/backoff.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import type { Finding } from "../../reconciler/result.ts";
import { type TargetConfig, targetId } from "../config.ts";
import { describePlanned, describeRetirements, describeUnread, isRetiringIn, planFindings } from "../describe.ts";
import { observe } from "../observe/observe.ts";
import type { Observation } from "../observe/reading.ts";
import { goalOf, type Job } from "../observe/session.ts";
import { noRoom } from "../plan/findings.ts";
import type { Memories } from "../plan/memory.ts";
import { keyOf, type Rule } from "../plan/model.ts";
import { type Plan, plan } from "../plan/planner.ts";
import type { SyncStep, TargetReport } from "../report.ts";
import { type Session, TargetWriter } from "./steps.ts";

const MOST_FAILURES = 9;
const BUSY_POLL = SECOND;

/** `waiting`: what is left lies beyond this invocation. */
export type Progress =
  { is: "due"; at: number } | { is: "done" } | { is: "waiting" } | { is: "failed"; error: unknown };

/** One target's part in a sync. Its failures and pauses are its own, so that it holds up no other. */
export class TargetSync {
  readonly id: string;
  progress: Progress = { is: "due", at: 0 };
  report: TargetReport;
  #last: { observation: Observation; plan: Plan } | undefined;
  readonly #writer: TargetWriter;
  readonly #announced = new Set<string>();
  readonly #backoff: Backoff;

  constructor(
    private readonly invocation: Invocation,
    private readonly job: Job,
    private readonly config: TargetConfig,
    private readonly memoriesAtStart: Memories,
  ) {
    this.id = targetId(config);
    this.report = describeUnread(config);
    this.#backoff = new Backoff(invocation, MOST_FAILURES);
    this.#writer = new TargetWriter(invocation, this.id);
  }

  get steps(): SyncStep[] {
    return this.#writer.steps;
  }

  /** Whether the last read showed every wanted rule. */
  get isComplete(): boolean {
    return this.#last?.plan.missing.length === 0;
  }

  get findings(): Finding[] {
    if (!this.#last) return [];
    const { config } = this;
    return [
      ...this.#last.observation.findings,
      ...(config.type === "security-groups" ? this.#writer.quotas.findings(config.rulesPerGroup) : []),
      ...planFindings(config, this.#last.plan, this.steps),
    ];
  }

  /** Observes, plans and writes until there is nothing to do but wait. */
  async work(session: Session): Promise<Progress> {
    const stepsBefore = this.steps.length;
    try {
      let progress: Progress | undefined;
      while (!progress) progress = await this.#round(session);
      return progress;
    } catch (error) {
      if (this.steps.length > stepsBefore) this.#backoff.reset();
      return this.#afterFailure(error);
    }
  }

  async #round(session: Session): Promise<Progress | undefined> {
    const { aws, clock, deadline } = this.invocation;
    const read = await observe(aws, this.config);
    const observation = { ...read, resources: read.resources.map((one) => this.#writer.quotas.apply(one)) };
    const memories = session.journal.state.resources;
    const planned = plan(goalOf(this.job, this.config, observation), observation.resources, memories, clock.now());
    Object.assign(memories, planned.memories);
    // A group that is attached again must settle before it is relied on.
    for (const id of observation.unused) delete memories[id];
    this.#last = { observation, plan: planned };
    this.report = describePlanned(this.config, observation, memories, planned);

    const { next } = planned;
    if (next.do === "write") {
      if (observation.isBusy) return this.#waitUntil(clock.now() + BUSY_POLL);
      if (clock.now() >= deadline) return { is: "waiting" };
      await this.#writer.write(session, observation, next);
      return undefined;
    }
    if (next.do === "wait" && next.for !== "retirement") return this.#waitUntil(next.until);
    this.#announceRetirements(planned);
    if (next.do !== "ask for room") return next.do === "wait" ? this.#waitUntil(next.until) : { is: "done" };
    const held = planned.hold ? " Held removals take up some of it: see the finding removals-held." : "";
    throw new ResourceError(noRoom(this.id, this.config, observation.resources, planned.missing).message + held);
  }

  #announceRetirements(planned: Plan): void {
    const now = this.invocation.clock.now();
    const nameOf = (rule: Rule) => `${rule.resource} ${keyOf(rule)}`;
    const isKnown = (rule: Rule) => isRetiringIn(this.memoriesAtStart, rule) || this.#announced.has(nameOf(rule));
    for (const step of describeRetirements(this.id, planned, isKnown, now)) {
      this.#announced.add(nameOf(step));
      this.steps.push({ ...step, at: iso(now) });
    }
  }

  #waitUntil(time: number): Progress {
    return time < this.invocation.waitLimit ? { is: "due", at: time } : { is: "waiting" };
  }

  #afterFailure(error: unknown): Progress {
    if (error instanceof OutOfTimeError) return { is: "waiting" };
    const pause = this.#backoff.after(error, { target: this.id });
    return pause === undefined ? { is: "failed", error } : { is: "due", at: this.invocation.clock.now() + pause };
  }
}
