import type { WritePermit } from "../aws/connection.ts";
import { SECOND } from "../base/clock.ts";
import { ConflictError, messageOf } from "../base/errors.ts";
import type { Invocation } from "./invocation.ts";

const SHORTEST = SECOND;
const FIRST_POLL = SECOND / 2;

/**
 * The right to observe and write, held by one invocation of a function at a time.
 * A write gets a third of the lease and starts only with two thirds left; the rest is for clock skew and the network.
 */
export class Lease implements WritePermit {
  readonly #key: string;
  readonly #holder: string;
  #expiresAt = 0;
  #renewal: Promise<boolean> | undefined;
  #hasUnansweredWrite = false;

  private constructor(
    private readonly invocation: Invocation,
    private readonly duration: number,
  ) {
    this.#key = `${invocation.name}#lease`;
    this.#holder = invocation.runtime.randomHex(8);
  }

  /** Runs `work` under the lease. Undefined when it stayed taken until the deadline. */
  static async hold<T>(invocation: Invocation, duration: number, work: (lease: Lease) => Promise<T>) {
    const lease = new Lease(invocation, Math.ceil(Math.max(duration, SHORTEST)));
    if (!(await lease.#take())) return undefined;
    try {
      return await work(lease);
    } finally {
      await lease.#release();
    }
  }

  async beforeWrite(): Promise<number> {
    if (this.#left() > 0 && !this.#hasRoomForWrite()) {
      this.#renewal ??= this.#put().finally(() => {
        this.#renewal = undefined;
      });
      await this.#renewal;
    }
    if (this.#hasRoomForWrite()) return this.duration / 3;
    throw new ConflictError("The lease ran out before a write could start. If this repeats, raise leaseSeconds.");
  }

  writeUnanswered(): void {
    this.#hasUnansweredWrite = true;
  }

  #left(): number {
    return this.#expiresAt - this.invocation.clock.now();
  }

  #hasRoomForWrite(): boolean {
    return this.#left() >= (this.duration * 2) / 3;
  }

  async #take(): Promise<boolean> {
    const { clock, deadline } = this.invocation;
    // A live holder lets go within moments, and a dead one only when the lease ends.
    for (let poll = FIRST_POLL; !(await this.#put(clock.now())); poll *= 1.5) {
      const pause = Math.min(poll, this.duration / 12);
      if (clock.now() + pause >= deadline) return false;
      await clock.sleep(pause);
    }
    return true;
  }

  async #put(takingAt?: number): Promise<boolean> {
    const expiresAt = this.invocation.clock.now() + this.duration;
    const isOurs = await this.invocation.table.putLease(this.#key, this.#holder, expiresAt, takingAt);
    this.#expiresAt = isOurs ? expiresAt : 0;
    return isOurs;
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
