import { isDeepStrictEqual } from "node:util";
import { SECOND } from "../../base/clock.ts";
import { messageOf, OriginlockError } from "../../base/errors.ts";
import { CONFIGURATION_LIFETIME, readConfiguration } from "../../reconciler/configuration.ts";
import { type AfterPass, converge } from "../../reconciler/converge.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import { OpenJournal } from "../../reconciler/journal.ts";
import type { Lease } from "../../reconciler/lease.ts";
import { pausedSeconds } from "../../reconciler/pause.ts";
import { type Finding, pausedFinding, statusOf } from "../../reconciler/result.ts";
import { isIdle, parseSyncConfig, resourcesOf } from "../config.ts";
import { type Journal, journalFormat, newestSyncToken, note } from "../journal.ts";
import type { Session } from "../observe/session.ts";
import { feedOlder } from "../plan/findings.ts";
import { reportFeed, reportSync, type SyncResult, type SyncStep } from "../report.ts";
import { countSteps } from "../summary.ts";
import { TargetReconcile, type TargetState } from "./target.ts";

export class SyncError extends OriginlockError {
  override name = "SyncError";
}

/** Brings every target to one file, side by side. */
export class Reconcile {
  readonly #targets: TargetReconcile[];
  #configurationReadAt: number;
  /** Set when a pause, a newer file or a new configuration ends the work early. */
  #interruption: { findings: Finding[]; isFinished: boolean } | undefined;
  #hasSucceeded = false;

  constructor(
    private readonly invocation: Invocation,
    private readonly session: Session,
    private journal: Journal,
  ) {
    this.#targets = session.config.targets.map(
      (target) => new TargetReconcile(invocation, session, target, journal.resources),
    );
    this.#configurationReadAt = invocation.startedAt;
  }

  /** Whether it stopped because another invocation had stored a newer file. */
  get isOvertaken(): boolean {
    return this.#interruption?.findings.some(({ code }) => code === "feed-older") ?? false;
  }

  async run(): Promise<SyncResult> {
    const { invocation, session } = this;
    const steps = () => this.#targets.flatMap((target) => target.steps);
    try {
      const pass = (lease: Lease) => this.#pass(lease);
      await converge(
        invocation,
        () => ({ duration: session.config.leaseSeconds * SECOND }),
        pass,
        () => steps().length,
      );
    } finally {
      this.#measure(steps());
    }
    const findings = [...(this.#interruption?.findings ?? []), ...this.#targets.flatMap((target) => target.findings)];
    this.#throwIfAnyFailed(findings);
    const isFinished = this.#interruption?.isFinished ?? this.#targets.every(({ state }) => state.is === "done");
    const targets = this.#targets.map(({ report }) => report);
    const report = reportSync(this.journal, invocation.clock.now(), targets, reportFeed(session.feed, session.config));
    return { status: statusOf(isFinished, findings), steps: steps(), findings, report };
  }

  async #pass(lease: Lease): Promise<AfterPass> {
    const { clock } = this.invocation;
    const journal = await OpenJournal.open(this.invocation, journalFormat);
    this.journal = journal.state;
    this.#interruption = await this.#findInterruption();
    if (this.#interruption) return { go: "stop" };
    this.#acceptFile();

    const states = await Promise.all(this.#targets.map((target) => this.#work(target, lease, journal)));
    const wakeTimes = states.flatMap((one) => (one.is === "due" ? one.at : []));
    const hasEndedWell = states.every(({ is }) => is === "done" || is === "waiting");
    const hasSucceeded = hasEndedWell && this.#targets.every(({ isComplete }) => isComplete);
    if (hasSucceeded && !this.session.isFill) journal.state.lastSuccessAt = clock.now();
    // A target has moved on only once its timers are stored.
    await journal.save();
    this.#hasSucceeded = hasSucceeded;
    this.#targets.forEach((target, index) => {
      target.state = states[index] ?? target.state;
    });
    if (wakeTimes.length === 0) return { go: "stop" };
    return { go: "wait", sleep: () => clock.sleep(Math.min(...wakeTimes) - clock.now()).then(() => true) };
  }

  async #work(target: TargetReconcile, lease: Lease, journal: OpenJournal<Journal>): Promise<TargetState> {
    const { clock } = this.invocation;
    if (target.state.is !== "due" || target.state.at > clock.now()) return target.state;
    const stepsBefore = target.steps.length;
    const state = await target.work({ lease, journal });
    const steps = target.steps.slice(stepsBefore);
    const tally = Object.entries(countSteps({ steps })).flatMap(([action, count]) =>
      count > 0 ? `${action} ${count}` : [],
    );
    const file = `file ${this.session.feed.syncToken}${this.session.force ? ", forced" : ""}`;
    if (steps.length > 0) note(journal.state, clock.now(), "changed", `${tally.join(", ")} (${file}) in ${target.id}`);
    if (state.is === "failed") note(journal.state, clock.now(), "failed", messageOf(state.error));
    return state;
  }

  async #findInterruption() {
    const { invocation, session } = this;
    const { pausedSince } = this.journal;
    const syncToken = newestSyncToken(this.journal, invocation.clock.now()) ?? 0;
    if (pausedSince !== undefined && !session.isFill)
      return { findings: [pausedFinding(invocation.name, pausedSince)], isFinished: false };
    if (syncToken > session.feed.syncToken)
      return { findings: [feedOlder(session.feed.syncToken, syncToken)], isFinished: true };
    // After a wait, acting on the old configuration could undo what an invocation with the new one has done.
    if (invocation.clock.now() < this.#configurationReadAt + CONFIGURATION_LIFETIME) return undefined;
    const stored = await readConfiguration(invocation, session.isFill ? "fill" : "config");
    const current = isIdle(stored) ? undefined : parseSyncConfig(stored);
    this.#configurationReadAt = invocation.clock.now();
    return isDeepStrictEqual(current, session.config) ? undefined : { findings: [], isFinished: false };
  }

  /** The token is stored with the first save, before any write, so that no older file can follow a half-applied one. */
  #acceptFile(): void {
    const configured = new Set(this.session.config.targets.flatMap(resourcesOf));
    const kept = Object.entries(this.journal.resources).filter(([id]) => this.session.isFill || configured.has(id));
    Object.assign(this.journal, { syncToken: this.session.feed.syncToken, resources: Object.fromEntries(kept) });
  }

  #measure(steps: SyncStep[]): void {
    const { metrics, clock } = this.invocation;
    const { add, remove } = countSteps({ steps });
    const freeSlots = this.#targets.flatMap((target) => target.freeSlots ?? []);
    Object.assign(metrics, {
      Success: Number(this.#hasSucceeded),
      PausedSeconds: pausedSeconds(this.journal, clock.now()),
      RulesAdded: add,
      RulesRemoved: remove,
      ...(freeSlots.length > 0 && { FreeSlots: Math.min(...freeSlots) }),
    });
  }

  #throwIfAnyFailed(findings: Finding[]): void {
    const errors = this.#targets.flatMap(({ state }) => (state.is === "failed" ? [state.error] : []));
    if (errors.length === 0) return;
    // No result will carry these.
    const { log, metrics } = this.invocation;
    for (const { message, code, resource } of findings) log.warn(message, { code, resource });
    if (findings.some(({ level, code }) => level === "hold" && code !== "paused")) metrics.Held = 1;
    if (this.#targets.length === 1) throw errors[0];
    throw new SyncError(
      `${errors.length} of ${this.#targets.length} targets failed. ${errors.map(messageOf).join(" ")}`,
    );
  }
}
