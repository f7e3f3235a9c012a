import type { Finding } from "../../lib/reconciler/result.ts";
import type { CallRecord } from "../../lib/simulator/gateway.ts";
import { BLIND_SPOT, NEVER } from "./ledger.ts";
import { type Exchange, kindOf, says } from "./requests.ts";
import { LEASE, type Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

// G8: a request is carried out or refused. An answer that does not refuse is a promise.

const REPLACING = ["rotate", "emergency", "step"];

export class Promises {
  /** When the work is done, at least one of the tokens must no longer be current. */
  readonly #made: { by: Exchange; toReplace: string[] }[] = [];

  constructor(
    private readonly scenario: Scenario,
    private readonly witness: Witness,
  ) {}

  hear(asked: Exchange): void {
    const kind = kindOf(asked);
    if (!asked.result || this.#isRefused(asked)) return;
    if (kind === "rollback") this.#hearRollback(asked);
    if (kind === "step" && asked.result.steps.some(({ action }) => action === "mint"))
      this.#made.push({ by: asked, toReplace: [asked.token] });
    if (kind !== "rotate" && kind !== "emergency") return;
    const hasJoined = says(asked, "joined") || (kind === "emergency" && this.#isRepeat(asked));
    // A journal from a backup may have a rotation to join that has long ended.
    if (hasJoined && this.witness.excuse("lost journal", this.witness.journalLosses.length > 0)) return;
    const joined = hasJoined ? this.#stillRunningAt(asked) : [];
    this.#made.push({ by: asked, toReplace: [asked, ...joined].map(({ token }) => token) });
    if (kind === "emergency" && joined.length === 0) this.witness.revoke(asked.sentAt);
  }

  /** For when an invocation that began at `time` has said that the work is done. */
  check(time: number): void {
    const { witness } = this;
    const current = this.scenario.site.tokenAt("AWSCURRENT");
    for (const { by, toReplace } of this.#made) {
      if (by.endedAt > time || toReplace.some((token) => token !== current) || this.#isOverruled(by)) continue;
      const wasForgotten = witness.journalLosses.some((at) => at >= by.sentAt);
      if (witness.excuse("lost journal", wasForgotten)) continue;
      witness.violate(`G8: a ${kindOf(by)} was accepted, and ${witness.name(current)} is still the token`);
    }
  }

  /** Nothing is written between the answer to a pause and the next resume, unless an emergency may go on. */
  checkWrite({ sentAt }: CallRecord): void {
    const { requests, journalLosses } = this.witness;
    const ends = [...requests.of("resume").map(({ endedAt }) => endedAt + LEASE), ...journalLosses];
    const pause = requests
      .of("pause")
      .filter((one) => one.result && one.endedAt < sentAt && ends.every((end) => end < one.sentAt))
      .find(({ event }) => event.all || !requests.mayBeInEmergency);
    if (pause) this.witness.violate(`G8: a write was made under pause${pause.event.all ? " --all" : ""}`);
  }

  /** A refusal counts only if its reason may be true. */
  #isRefused(asked: Exchange): boolean {
    const { requests } = this.witness;
    // Nobody reads the answer to the schedule.
    const isRefusal = ({ code, message }: Finding) => code === "paused" && message.includes("was not taken");
    if (asked.result?.findings.some(isRefusal)) return requests.of("pause").length > 0 && !asked.event.source;
    if (!says(asked, "repeated-request")) return false;
    if (kindOf(asked) !== "rollback") return this.#isRepeat(asked);
    return requests.of("rollback").length > 1 || requests.all.some((one) => says(one, "rolled-back"));
  }

  #isRepeat(asked: Exchange): boolean {
    const idOf = ({ event }: Exchange) => event.requestId ?? event.id;
    return (
      idOf(asked) !== undefined && this.witness.requests.all.some((one) => one !== asked && idOf(one) === idOf(asked))
    );
  }

  /** The requests whose rotation this one can have joined: neither done nor rolled back when it was sent. */
  #stillRunningAt(asked: Exchange): Exchange[] {
    const { requests } = this.witness;
    const isRollback = (one: Exchange) => kindOf(one) === "rollback" && one.result && !this.#isRefused(one);
    const ends = requests.all.filter(
      (one) => one.endedAt < asked.sentAt && (isRollback(one) || (one.result?.report && one.result.status === "done")),
    );
    return requests
      .of(...(kindOf(asked) === "emergency" ? ["emergency"] : REPLACING))
      .filter((one) => one !== asked && !ends.some((end) => end === one || one.endedAt + LEASE < end.sentAt));
  }

  /** It undoes the newest token, unless it gives up a rotation that has made none yet. */
  #hearRollback(asked: Exchange): void {
    const { site, simulator } = this.scenario;
    const { requests, journalLosses, births, mintedAt, ours } = this.witness;
    const at = asked.actedAt < NEVER ? asked.actedAt : asked.sentAt;
    const lastMint = mintedAt.findLast((time) => time <= at) ?? -NEVER;
    const mayHaveNoToken = requests
      .of(...REPLACING)
      .some((one) => lastMint < one.actedAt && one.actedAt <= at && !says(one, "joined"));
    if (mayHaveNoToken || journalLosses.length > 0 || simulator.secretsManager.secrets.length > 1) return;
    const [newest = "", bornAt = 0] = [...births].findLast(([, time]) => time <= at) ?? [];
    if (bornAt !== lastMint && bornAt > at - BLIND_SPOT) return;
    this.#made.push({ by: asked, toReplace: [newest] });

    const wasRetired = site.gates.every(({ history, tokens }) => {
      const then = history.asOf(at);
      return ours.has(then) && tokens(history.versions.indexOf(then)).join() === newest;
    });
    if (wasRetired) this.witness.violate("G3: a rollback began to a retired token");
  }

  /** By a rollback, which a probe may start too, or by a secret that was given an earlier token. */
  #isOverruled(by: Exchange): boolean {
    const { requests, earlierTokenNamedAt } = this.witness;
    const undoes = (one: Exchange) => (kindOf(one) === "rollback" && one.actedAt < NEVER) || says(one, "rolled-back");
    return (
      earlierTokenNamedAt >= by.sentAt ||
      (kindOf(by) === "rollback" && this.scenario.simulator.secretsManager.secrets.length > 1) ||
      (kindOf(by) !== "emergency" && requests.all.some((one) => one !== by && one.endedAt >= by.sentAt && undoes(one)))
    );
  }
}
