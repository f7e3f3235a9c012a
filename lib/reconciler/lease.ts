import type { WritePermit } from "../aws/connection.ts";
import { SECOND } from "../base/clock.ts";
import { ConflictError, messageOf } from "../base/errors.ts";
import type { Invocation } from "./invocation.ts";

const SHORTEST = SECOND;
/** How often a holder that is writing looks whether it should give way. */
const GLANCE = SECOND;
const POLLS = { usual: { first: SECOND / 2, growth: 1.5 }, urgent: { first: SECOND / 5, growth: 1.1 } };

export interface LeaseTerms {
  duration: number;
  /** `urgent` work takes the lease from a holder that `gives way`: at once while it reads, or else between two writes. */
  rank?: "urgent" | "gives way" | undefined;
}

/** The lease has gone, so nothing more may be written. It says nothing about the resource that was next. */
export class LeaseLostError extends ConflictError {}

/**
 * The right to observe and write, held by one invocation of a function at a time.
 * A write gets a third of the lease and starts only with two thirds left; the rest is for clock skew and the network.
 */
export class Lease implements WritePermit {
  readonly withdrawn: Promise<void>;
  #withdraw = () => {};
  readonly #key: string;
  readonly #holder: string;
  readonly #duration: number;
  readonly #rank: LeaseTerms["rank"];
  #expiresAt = 0;
  #isReading: boolean;
  #renewal: Promise<void> | undefined;
  #hasUnansweredWrite = false;

  private constructor(
    private readonly invocation: Invocation,
    { duration, rank }: LeaseTerms,
  ) {
    this.#key = `${invocation.name}#lease`;
    this.#holder = invocation.runtime.randomHex(8);
    this.#duration = Math.ceil(Math.max(duration, SHORTEST));
    this.#rank = rank;
    this.#isReading = rank === "gives way";
    this.withdrawn = new Promise((resolve) => {
      this.#withdraw = resolve;
    });
  }

  /** Runs `work` under the lease. Undefined when it stayed taken until the deadline. */
  static async hold<T>(invocation: Invocation, terms: LeaseTerms, work: (lease: Lease) => Promise<T>) {
    const lease = new Lease(invocation, terms);
    if (!(await lease.#take())) return undefined;
    try {
      return await work(lease);
    } finally {
      await lease.#release();
    }
  }

  async beforeWrite(): Promise<number> {
    if (this.#left() > 0 && (this.#isReading || !this.#hasRoomForWrite())) await this.#renew();
    else if (this.#left() > 0 && this.#rank === "gives way" && this.#left() <= this.#duration - GLANCE) {
      // Not awaited, so that it does not upset the pace of the writes. A failure shows at a later renewal.
      this.#renew().catch(() => {});
    }
    if (this.#hasRoomForWrite()) return this.#duration / 3;
    throw new LeaseLostError(
      "The lease ran out, or gave way to an emergency, before a write could start. If this repeats, raise leaseSeconds.",
    );
  }

  writeUnanswered(): void {
    this.#hasUnansweredWrite = true;
  }

  #left(): number {
    return this.#expiresAt - this.invocation.clock.now();
  }

  #hasRoomForWrite(): boolean {
    return this.#left() >= (this.#duration * 2) / 3;
  }

  async #take(): Promise<boolean> {
    const { invocation } = this;
    const { clock, table, runtime } = invocation;
    // A clock that is fast would take a lease that has not ended. Lambda's is AWS's own.
    if (!clock.hasHeard && !runtime.env.AWS_LAMBDA_FUNCTION_NAME) await table.getDocument(this.#key);
    const isUrgent = this.#rank === "urgent";
    const { first, growth } = POLLS[isUrgent ? "urgent" : "usual"];
    // A live holder lets go within moments, and a dead one only when the lease ends.
    for (let poll = first; ; poll *= growth) {
      this.#expiresAt = clock.now() + this.#duration;
      const item = { holder: this.#holder, expiresAt: this.#expiresAt, isReading: this.#isReading };
      if (await table.takeLease(this.#key, item, clock.now(), isUrgent)) return true;
      if (isUrgent) await table.askForLease(this.#key);
      const pause = Math.min(poll, this.#duration / 12);
      if (clock.now() + pause >= invocation.deadline) return false;
      await clock.sleep(pause);
    }
  }

  #renew(): Promise<void> {
    const { clock, table } = this.invocation;
    const expiresAt = clock.now() + this.#duration;
    this.#renewal ??= table
      .renewLease(this.#key, { holder: this.#holder, expiresAt }, this.#rank === "gives way")
      .then((isOurs) => {
        this.#isReading = false;
        this.#expiresAt = isOurs ? expiresAt : 0;
        if (!isOurs) this.#withdraw();
      })
      .finally(() => {
        this.#renewal = undefined;
      });
    return this.#renewal;
  }

  async #release(): Promise<void> {
    // Left to expire, so that the write cannot land after the next holder has observed.
    if (this.#hasUnansweredWrite) return;
    try {
      await this.invocation.table.deleteLease(this.#key, this.#holder);
    } catch (error) {
      this.invocation.log.warn("The lease was not released, and will expire", { reason: messageOf(error) });
    }
  }
}
