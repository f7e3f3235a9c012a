import { MINUTE } from "../../base/clock.ts";
import { isRetryable } from "../../base/errors.ts";
import { Backoff } from "../../reconciler/backoff.ts";
import type { Invocation } from "../../reconciler/invocation.ts";

const MOST_FAILURES = 10;
/** A failure that goes on for this long, while nothing else gets done, is a lasting one. */
const PATIENCE = MINUTE;

/**
 * The reads and writes that have failed in this invocation. Each is left alone until the next sleep.
 * One that may pass is tried again after a pause, until patience runs out; from then on the work goes on around it.
 */
export class Setbacks {
  readonly #sinceSleep = new Map<string, unknown>();
  readonly #lasting = new Set<string>();
  readonly #backoff: Backoff;
  #failingSince: number | undefined;

  constructor(private readonly invocation: Invocation) {
    this.#backoff = new Backoff(invocation, MOST_FAILURES);
  }

  failed(key: string, error: unknown): void {
    this.#sinceSleep.set(key, error);
  }

  hasJustFailed(key: string): boolean {
    return this.#sinceSleep.has(key);
  }

  throwIfJustFailed(key: string): void {
    if (this.hasJustFailed(key)) throw this.#sinceSleep.get(key);
  }

  readSucceeded(key: string): void {
    this.#lasting.delete(key);
  }

  mayPass(key: string, error: unknown): boolean {
    return isRetryable(error) && !this.#lasting.has(key);
  }

  /** The failures that may pass. */
  get passing(): [key: string, error: unknown][] {
    return [...this.#sinceSleep].filter(([key, error]) => this.mayPass(key, error));
  }

  giveUpOn(key: string): void {
    this.#lasting.add(key);
  }

  progressed(): void {
    this.#failingSince = undefined;
    this.#backoff.reset();
  }

  /** How long to pause before trying again. Undefined when patience has run out, and those failures are now lasting. */
  nextPause(passStartedAt: number): number | undefined {
    const { passing } = this;
    this.#failingSince ??= passStartedAt;
    // A short invocation keeps time for the work that goes on around the failure, and for the next one.
    const patience = Math.min(PATIENCE, (this.invocation.deadline - this.#failingSince) / 2);
    const isPatient = this.invocation.clock.now() < this.#failingSince + patience;
    const pause = isPatient ? this.#backoff.after(passing[0]?.[1]) : undefined;
    if (pause !== undefined) return Math.min(pause, patience);
    for (const [key] of passing) this.giveUpOn(key);
    this.progressed();
    return undefined;
  }

  slept(): void {
    this.#sinceSleep.clear();
  }
}
