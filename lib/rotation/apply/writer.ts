import { iso } from "../../base/clock.ts";
import { messageOf, OutOfTimeError, ResourceError, settleAll } from "../../base/errors.ts";
import { type Lease, LeaseLostError } from "../../reconciler/lease.ts";
import type { Journal } from "../journal.ts";
import { type Plan, resourceOf, type Step } from "../model.ts";
import type { Reading } from "../observe/observe.ts";
import type { Session } from "../observe/session.ts";
import { type Outcome, recordFailure } from "../plan/memory/record.ts";
import type { Situation } from "../plan/situation.ts";
import { isSetAside } from "../plan/waivers.ts";
import { reportStep, type StepReport } from "../report.ts";
import { applyStep } from "./steps.ts";

/** A change that has to be made this often is being undone. */
const MOST_REPEATS = 5;

const keyOf = (step: Step, resource: string) => `${step.action} ${resource}`;

/** Takes one invocation's steps. One step's failure stops no other, and what succeeded is recorded either way. */
export class Writer {
  readonly steps: StepReport[] = [];
  /** What the last write to each resource threw. */
  readonly errors = new Map<string, unknown>();
  /** The resource of each step that has failed, until that failure proves lasting. */
  readonly #failing = new Map<string, string>();
  readonly #givenUp = new Set<string>();
  readonly #timesTaken = new Map<string, number>();

  /** Leaves out what has just failed, and what has failed for good. */
  worthTrying({ setbacks }: Session, { observation, journal, now }: Situation, steps: Step[]): Step[] {
    const resourceFor = (step: Step) => resourceOf(step, observation) ?? "";
    const open = steps.filter((step) => {
      const key = keyOf(step, resourceFor(step));
      return !this.#givenUp.has(key) && !setbacks.hasJustFailed(key);
    });
    // What was forced may have been mended since, and is then not to be passed over. So it is tried first, alone.
    const retries = open.filter((step) => isSetAside(journal, resourceFor(step), {}, now));
    // In a rotation's own order, in case several have been mended: widen, switch, retire.
    const widenings = retries.filter((step) => step.action === "set-gate" && step.retires.length === 0);
    const switches = retries.filter(({ action }) => action === "switch");
    return [widenings, switches, retries].find((some) => some.length > 0) ?? open;
  }

  /** `interruption` is a failure of the lease or the clock, and not of any resource. */
  async take(session: Session, lease: Lease, reading: Reading, situation: Situation, { steps, stage }: Plan) {
    const { clock, log, metrics } = session.invocation;
    const outcomes: Outcome[] = [];
    const takeOne = async (step: Step) => {
      const resource = resourceOf(step, situation.observation);
      try {
        const answer = await applyStep(session, lease, reading, situation, step);
        const report = reportStep(step, situation);
        outcomes.push({ ...answer, step, at: clock.now() });
        log.info(report.description, { stage, action: report.action, resource: report.resource });
        if (!situation.rotation) metrics.DriftRepairs = (metrics.DriftRepairs ?? 0) + 1;
        this.#failing.delete(keyOf(step, report.resource));
        if (step.action === "set-gate" || step.action === "switch") this.#countRepeat(report);
      } catch (error) {
        if (resource === undefined || isInterruption(session, error)) throw error;
        this.errors.set(resource, error);
        this.#failing.set(keyOf(step, resource), resource);
        session.setbacks.failed(keyOf(step, resource), error);
      }
    };
    try {
      // Before the pacing starts, so that the first write is not the only one to wait for the table.
      if (steps.some((step) => resourceOf(step, situation.observation))) await lease.beforeWrite();
      await settleAll(steps.map(takeOne));
      return { outcomes };
    } catch (interruption) {
      return { outcomes, interruption };
    } finally {
      // Steps that end together are reported in the plan's order, with the tidying last.
      const place = ({ step }: Outcome) => (step.action === "drop-pending" ? steps.length : steps.indexOf(step));
      outcomes.sort((a, b) => a.at - b.at || place(a) - place(b));
      this.steps.push(...outcomes.map(({ step, at }) => ({ ...reportStep(step, situation), at: iso(at) })));
    }
  }

  /** The journal with the failures that have proved lasting. Those steps are left to the next invocation. */
  withLastingFailures({ setbacks, invocation }: Session, known: Journal): Journal {
    let journal = known;
    for (const [key, resource] of this.#failing) {
      const error = this.errors.get(resource);
      if (setbacks.mayPass(key, error)) continue;
      this.#failing.delete(key);
      this.#givenUp.add(key);
      journal = recordFailure(journal, resource, invocation.redactor.mask(messageOf(error)));
    }
    return journal;
  }

  #countRepeat({ resource, description }: StepReport): void {
    const change = `${resource} ${description}`;
    const times = (this.#timesTaken.get(change) ?? 0) + 1;
    this.#timesTaken.set(change, times);
    if (times >= MOST_REPEATS)
      throw new ResourceError(`These changes do not stay made: ${change}. Stop whatever is undoing them.`);
  }
}

const isInterruption = ({ invocation }: Session, error: unknown): boolean =>
  error instanceof LeaseLostError || error instanceof OutOfTimeError || invocation.table.isOwnFailure(error);
