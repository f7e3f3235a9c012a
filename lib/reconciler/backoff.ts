import { SECOND } from "../base/clock.ts";
import { isRetryable, messageOf } from "../base/errors.ts";
import type { Invocation } from "./invocation.ts";

const FIRST_PAUSE = SECOND / 4;
const LONGEST_PAUSE = 20 * SECOND;

/** Counts failures in a row. A passing one leads to a pause and a new observation, never to the same write again. */
export class Backoff {
  #failures = 0;

  constructor(
    private readonly invocation: Invocation,
    private readonly mostFailures: number,
  ) {}

  reset(): void {
    this.#failures = 0;
  }

  /** How long to pause; undefined when it is time to give up. */
  after(error: unknown, logKeys = {}): number | undefined {
    const { clock, deadline, log } = this.invocation;
    const pause = Math.min(FIRST_PAUSE * 2 ** this.#failures, LONGEST_PAUSE);
    if (!isRetryable(error) || ++this.#failures > this.mostFailures || clock.now() + pause >= deadline)
      return undefined;
    log.info("observing again", { ...logKeys, reason: messageOf(error) });
    return pause;
  }
}
