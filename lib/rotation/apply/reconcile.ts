import { SECOND } from "../../base/clock.ts";
import { OutOfTimeError } from "../../base/errors.ts";
import { type AfterPass, converge } from "../../reconciler/converge.ts";
import { OpenJournal } from "../../reconciler/journal.ts";
import type { Lease, LeaseTerms } from "../../reconciler/lease.ts";
import { statusOf } from "../../reconciler/result.ts";
import { type Journal, journalFormat } from "../journal.ts";
import { nextWaits, type Plan, type Step, type Wait } from "../model.ts";
import type { Skippable } from "../observe/attempts.ts";
import { observe, type Reading } from "../observe/observe.ts";
import { search } from "../observe/search/search.ts";
import { refreshSession, type Session } from "../observe/session.ts";
import { situate, withForceIfAsked } from "../observe/situate.ts";
import { recordIntent, recordOutcomes } from "../plan/memory/record.ts";
import { plan } from "../plan/planner.ts";
import { Situation } from "../plan/situation.ts";
import { hasCutBegun, isCutting, isForced } from "../plan/waivers.ts";
import { type RotationResult, reportFindings, reportSituation, reportStep } from "../report.ts";
import { Intake } from "./intake.ts";
import { measure } from "./measure.ts";
import { failureOf, unreachable, withOutageFirst } from "./unreachable.ts";
import { wait } from "./wait.ts";
import { Writer } from "./writer.ts";

/** Lets a caller stop before the end, as each of Secrets Manager's steps does. */
export type StopWhen = (situation: Situation, plan: Plan) => boolean;

/** What is held while the lease is. */
interface Pass {
  lease: Lease;
  journal: OpenJournal<Journal>;
  /** A gate has been cut under this lease. Until CloudFront is switched, nothing waits for the table. */
  hasCut: boolean;
}

/** Observes, plans and applies until the work is done, is held, or outlasts the invocation. */
export class Reconcile {
  readonly #writer = new Writer();
  readonly #intake: Intake;
  #last: { situation: Situation; plan: Plan; reading: Reading } | undefined;
  #hasStopped = false;
  #hasWaited = false;
  #sawEmergency = false;

  constructor(
    private session: Session,
    private readonly stopWhen: StopWhen = () => false,
  ) {
    this.#intake = new Intake(session.request);
  }

  async run(): Promise<{ result: RotationResult; hasStopped: boolean }> {
    const { invocation, request } = this.session;
    const { steps } = this.#writer;
    await converge(
      invocation,
      () => this.#leaseTerms(),
      (lease) => this.#pass(lease),
      () => steps.length,
    );
    if (!this.#last && request.action !== "reconcile") {
      throw new OutOfTimeError(
        "Another invocation held the lease throughout, so this request was not recorded. Send it again.",
      );
    }
    if (!this.#last) return { result: { status: "waiting", steps: [], findings: [] }, hasStopped: false };
    const { situation, plan, reading } = this.#last;
    const findings = reportFindings(situation, plan, this.#intake.findings ?? []);
    // An emergency answers with its findings, which say how to go on. A request that was put off must fail.
    const errors = new Map([...this.#writer.errors, ...reading.errors]);
    const failure = this.#sawEmergency ? undefined : failureOf(situation, findings, errors);
    if (failure || !this.#intake.findings) {
      // No result will carry these.
      for (const { message, code, resource } of findings) invocation.log.warn(message, { code, resource });
      throw withOutageFirst(failure ?? [...reading.errors.values()][0], findings);
    }
    if (unreachable(situation, findings).every(({ level }) => level === "warning")) invocation.metrics.Success = 1;
    const report = reportSituation(situation, plan, this.session.config);
    return {
      result: { status: statusOf(plan.finished, findings), steps, findings, report },
      hasStopped: this.#hasStopped,
    };
  }

  #leaseTerms(): LeaseTerms {
    const { config, request, invocation } = this.session;
    const isOurCut =
      request.action === "rotate" &&
      request.cutTraffic &&
      !this.#hasWaited &&
      isCutting(this.#last?.situation.rotation, invocation.clock.now());
    return {
      duration: config.timing.leaseSeconds * SECOND,
      rank: this.#intake.unrecordedEmergency || isOurCut ? "urgent" : "gives way",
    };
  }

  async #pass(lease: Lease): Promise<AfterPass> {
    this.session = await refreshSession(this.session);
    const { invocation } = this.session;
    const journal = await OpenJournal.open(invocation, journalFormat);
    const pass = { lease, journal, hasCut: false };
    measure(invocation, journal.state);
    await this.#hurryCut(pass);
    return this.#round(pass);
  }

  /** A cut mints, cuts and switches in three rounds that each read only what they need. The usual rules plan them. */
  async #hurryCut(pass: Pass): Promise<void> {
    const { journal } = pass;
    const isOpen = () => isCutting(journal.state.rotation, this.session.invocation.clock.now());
    const isAsked = this.#intake.unrecordedEmergency?.cutTraffic;
    if (journal.state.pausesAll || !(isAsked || (isOpen() && !hasCutBegun(journal.state.rotation)))) return;
    if (isAsked || !journal.state.rotation?.token)
      await this.#round(pass, ["gates", "distributions", "other distributions"]);
    if (isOpen()) await this.#round(pass, ["distributions", "other distributions"]);
    if (!pass.hasCut) return;
    await this.#round(pass, ["gates", "other distributions"]);
    pass.hasCut = false;
    await journal.save();
  }

  async #round(pass: Pass, skipped: Skippable[] = []): Promise<AfterPass> {
    const { session } = this;
    const { invocation, setbacks } = session;
    const startedAt = invocation.clock.now();
    const reading = await observe(session, pass.journal.state, skipped).catch(async (error) => {
      await this.#intake.recordEmergency(session, pass.journal);
      throw error;
    });
    const admitted = await this.#intake.admit(
      session,
      pass.journal,
      situate(session, pass.journal.state, reading.observation),
    );
    // Force covers what is found broken at once, and not what breaks while the operator is looking away.
    const situation = this.#hasWaited ? admitted.situation : withForceIfAsked(session, admitted.situation);
    for (const [id, error] of reading.errors) {
      setbacks.failed(id, error);
      if (isForced(situation.journal, "unreachable", id)) setbacks.giveUpOn(id);
    }

    const proposed = plan(situation);
    this.#hasStopped = !admitted.isDeferred && this.stopWhen(situation, proposed);
    const steps = this.#hasStopped
      ? []
      : this.#writer.worthTrying(session, situation, stepsDue(session, situation, proposed, reading, skipped));
    const next = {
      ...proposed,
      steps,
      waits: this.#hasStopped ? [] : proposed.waits,
      finished: proposed.finished && skipped.length === 0,
    };

    const journal = recordIntent(situation, next);
    await this.#save(pass, journal);
    this.#intake.stored(admitted);
    this.#sawEmergency ||= situation.isEmergency;
    this.#last = {
      situation: new Situation(reading.observation, journal, situation.policy, situation.moment),
      plan: next,
      reading,
    };
    measure(invocation, journal, situation.observation.secret);
    if (steps.length > 0) return this.#apply(pass, reading, situation, next);
    return skipped.length > 0 ? { go: "again" } : this.#rest(pass, reading, situation, next.waits, startedAt);
  }

  async #apply(pass: Pass, reading: Reading, situation: Situation, next: Plan): Promise<AfterPass> {
    const { session } = this;
    const { outcomes, interruption } = await this.#writer.take(session, pass.lease, reading, situation, next);
    if (outcomes.length > 0) session.setbacks.progressed();
    const journal = this.#writer.withLastingFailures(session, recordOutcomes(pass.journal.state, situation, outcomes));
    pass.hasCut ||=
      reading.observation.distributions.some(({ configured, unread }) => configured && unread === "skipped") &&
      hasCutBegun(journal.rotation);
    await this.#save(pass, journal);
    if (interruption) throw interruption;
    const taken = outcomes.map(({ step }) => Object.values(reportStep(step, situation)).join(" "));
    return { go: "again", ...(taken.length > 0 && { steps: taken.sort().join("; ") }) };
  }

  /** With no step to take: pauses for a failure to pass, searches, waits for a timer or a deployment, or stops. */
  async #rest(
    pass: Pass,
    reading: Reading,
    situation: Situation,
    waits: Wait[],
    startedAt: number,
  ): Promise<AfterPass> {
    const { session } = this;
    const { invocation, setbacks } = session;
    const sleep = (how: () => Promise<boolean>): AfterPass => ({
      go: "wait",
      sleep: () => how().finally(() => setbacks.slept()),
    });
    if (setbacks.passing.length > 0) {
      const pause = setbacks.nextPause(startedAt);
      if (pause !== undefined) return sleep(() => invocation.clock.sleep(pause).then(() => true));
      await pass.journal.save(this.#writer.withLastingFailures(session, pass.journal.state));
      return { go: "again" };
    }
    setbacks.progressed();
    if (waits.length === 0) return { go: "stop" };
    const due = nextWaits(waits).search;
    if (due) return sleep(() => search(session, situation, due.searchFor));
    this.#hasWaited = true;
    return sleep(() => wait(session, reading, waits));
  }

  async #save({ journal, hasCut }: Pass, state: Journal): Promise<void> {
    const saved = journal.save(state);
    // The save that follows the switch reports the failure.
    if (hasCut) saved.catch(() => {});
    else await saved;
  }
}

/** A read that may work in a moment is better than a guess, except to a cut, where each moment counts. */
function stepsDue(
  { setbacks }: Session,
  situation: Situation,
  { steps }: Plan,
  { errors }: Reading,
  skipped: Skippable[],
): Step[] {
  const mustReadAgain = skipped.length > 0 || [...errors].some(([id, error]) => setbacks.mayPass(id, error));
  if (!mustReadAgain || isCutting(situation.rotation, situation.now)) return steps;
  return steps.filter(({ action }) => action === "switch" && situation.rotation?.cutTo === situation.current);
}
