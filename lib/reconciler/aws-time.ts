import { type Clock, SECOND, type Timeout } from "../base/clock.ts";

/**
 * This machine's clock, corrected by the dates on the table's answers. The journal's timers and the lease are shared
 * with other machines, and a laptop that is a minute slow would otherwise skip a settle.
 */
export class AwsTime implements Clock {
  /** How far AWS is ahead of this machine. */
  offset = 0;
  hasHeard = false;

  constructor(private readonly local: Clock) {}

  now(): number {
    return this.local.now() + this.offset;
  }

  sleep(duration: number): Promise<void> {
    return this.local.sleep(duration);
  }

  timeout(duration: number): Timeout {
    return this.local.timeout(duration);
  }

  /** Call as a request leaves, and give the result its answer's date. A clock that fits that date is left alone. */
  listen(): (date: number | undefined) => void {
    const sentAt = this.local.now();
    return (date) => {
      this.hasHeard = true;
      if (date === undefined) return;
      // A date has whole seconds, and was written at some moment of the round trip.
      this.offset = Math.min(Math.max(this.offset, date - this.local.now()), date + SECOND - sentAt);
    };
  }
}
