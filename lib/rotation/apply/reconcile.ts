import { iso, SECOND } from "../../base/clock.ts";
import { OutOfTimeError, settleAll } from "../../base/errors.ts";
import { type AfterPass, converge } from "../../reconciler/converge.ts";
import { OpenJournal } from "../../reconciler/journal.ts";
import type { Lease } from "../../reconciler/lease.ts";
import { type Finding, statusOf } from "../../reconciler/result.ts";
import { type Journal, journalFormat } from "../journal.ts";
import { observe, type Reading } from "../observe/observe.ts";
import { refreshSession, type Session } from "../observe/session.ts";
import { type Admitted, newVersionId, situate, withRequest } from "../observe/situate.ts";
import { admitRotate } from "../plan/admit.ts";
import type { Plan } from "../plan/model.ts";
import { plan } from "../plan/planner.ts";
import { type Outcome, recordIntent, recordOutcomes } from "../plan/record.ts";
import { Situation } from "../plan/situation.ts";
import { type RotationResult, reportSituation, reportStep, type StepReport } from "../report.ts";
import { applyStep } from "./steps.ts";
import { wait } from "./wait.ts";

/** Lets a caller stop before the end, as each of Secrets Manager's steps does. */
export type StopWhen = (situation: Situation, plan: Plan) => boolean;

/** Observes, plans and applies until the work is done, is held, or outlasts the invocation. */
export class Reconcile {
  readonly #steps: StepReport[] = [];
  #requestFindings: Finding[] | undefined;
  #last: { situation: Situation; plan: Plan } | undefined;
  #hasStopped = false;

  constructor(
    private session: Session,
    private readonly stopWhen: StopWhen = () => false,
  ) {}

  async run(): Promise<{ result: RotationResult; hasStopped: boolean }> {
    const { invocation, config, request } = this.session;
    const leaseDuration = config.timing.leaseSeconds * SECOND;
    await converge(
      invocation,
      () => ({ duration: leaseDuration }),
      (lease) => this.#pass(lease),
      () => this.#steps.length,
    );
    if (!this.#last && request.action !== "reconcile") {
      throw new OutOfTimeError(
        "Another invocation held the lease throughout, so this request was not recorded. Send it again.",
      );
    }
    if (!this.#last) return { result: { status: "waiting", steps: [], findings: [] }, hasStopped: false };
    const { situation, plan } = this.#last;
    const findings = [...(this.#requestFindings ?? []), ...plan.findings];
    const report = reportSituation(situation, plan, config);
    invocation.metrics.Success = 1;
    const result = { status: statusOf(plan.finished, findings), steps: this.#steps, findings, report };
    return { result, hasStopped: this.#hasStopped };
  }

  async #pass(lease: Lease): Promise<AfterPass> {
    this.session = await refreshSession(this.session);
    const store = await OpenJournal.open(this.session.invocation, journalFormat);
    this.#measure(store.state);
    const reading = await this.#observe(store);
    const seen = situate(this.session, store.state, reading.observation);
    // Secrets Manager's steps are checked at every pass, since an emergency may supersede one as it waits.
    const isAdmitted = this.#requestFindings !== undefined && this.session.request.action !== "step";
    const { situation, findings, refusal }: Admitted = isAdmitted
      ? { situation: seen, findings: [] }
      : withRequest(this.session, seen);
    if (refusal) {
      await store.save(situation.journal);
      throw refusal;
    }
    const proposed = plan(situation);
    this.#hasStopped = this.stopWhen(situation, proposed);
    const next = this.#hasStopped ? { ...proposed, steps: [], waits: [] } : proposed;

    const journal = recordIntent(situation, next);
    await store.save(journal);
    this.#requestFindings ??= findings;
    this.#last = {
      situation: new Situation(reading.observation, journal, situation.policy, situation.moment),
      plan: next,
    };
    this.#measure(journal, situation);

    if (next.steps.length > 0) {
      await this.#apply(lease, reading, situation, next, (outcomes) =>
        store.save(recordOutcomes(journal, situation, outcomes)),
      );
      return {
        go: "again",
        steps: next.steps.map((step) => Object.values(reportStep(step, situation)).join(" ")).join("; "),
      };
    }
    return next.waits.length > 0
      ? { go: "wait", sleep: () => wait(this.session, reading, next.waits) }
      : { go: "stop" };
  }

  async #observe(store: OpenJournal<Journal>): Promise<Reading> {
    const { request, invocation } = this.session;
    try {
      return await observe(this.session, store.state);
    } catch (error) {
      if (request.action === "rotate" && request.emergency && !this.#requestFindings) {
        const admission = admitRotate(
          store.state,
          undefined,
          request,
          newVersionId(this.session),
          invocation.clock.now(),
        );
        await store.save(admission.journal);
        this.#requestFindings = admission.findings ?? [];
        invocation.log.warn("The emergency is recorded, and goes on as soon as everything can be read");
      }
      throw error;
    }
  }

  /** One step's failure stops no other, and what succeeded is recorded either way. */
  async #apply(
    lease: Lease,
    reading: Reading,
    situation: Situation,
    { steps, stage }: Plan,
    save: (done: Outcome[]) => Promise<void>,
  ) {
    const { clock, log, metrics } = this.session.invocation;
    const outcomes: Outcome[] = [];
    try {
      await settleAll(
        steps.map(async (step) => {
          const answer = await applyStep(this.session, lease, reading, situation, step);
          const report = { ...reportStep(step, situation), at: iso(clock.now()) };
          outcomes.push({ ...answer, step, at: clock.now() });
          this.#steps.push(report);
          log.info(report.description, { stage, action: report.action, resource: report.resource });
          if (!situation.rotation) metrics.DriftRepairs = (metrics.DriftRepairs ?? 0) + 1;
        }),
      );
    } finally {
      await save(outcomes);
    }
  }

  #measure({ pausedSince, unfinishedSince }: Journal, situation?: Situation): void {
    const { clock, metrics } = this.session.invocation;
    const secondsSince = (time = clock.now()) => Math.max(0, Math.round((clock.now() - time) / SECOND));
    metrics.PausedSeconds = secondsSince(pausedSince);
    metrics.UnfinishedSeconds = secondsSince(unfinishedSince);
    metrics.DriftRepairs ??= 0;
    if (situation) metrics.TokenAgeSeconds = secondsSince(situation.observation.secret.labelled.createdAt);
  }
}
