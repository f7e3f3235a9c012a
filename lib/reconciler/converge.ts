import { SECOND } from "../base/clock.ts";
import { ConflictError, isRetryable, messageOf, OutOfTimeError } from "../base/errors.ts";
import type { Invocation } from "./invocation.ts";
import { Lease } from "./lease.ts";

const MOST_SETBACKS = 10;
const FIRST_BACKOFF = 250;
const LONGEST_BACKOFF = 20 * SECOND;

/** What one observe-and-write leads to. */
export type Next =
  | { go: "stop" }
  /** `steps` describes what was just done, so that a write that never sticks is noticed. */
  | { go: "again"; steps: string }
  /** `sleep` runs without the lease, and is false when the wait outlasts the invocation. */
  | { go: "wait"; sleep(): Promise<boolean> };

/**
 * Repeats `pass`, each time under the lease, until it says stop (true) or time runs out (false).
 * A passing failure leads to a pause and a new observation, never to the same write again.
 * `stepsTaken` tells a failure after some progress from one that repeats.
 */
export async function converge(
  invocation: Invocation,
  leaseDuration: number,
  pass: (lease: Lease) => Promise<Next>,
  stepsTaken: () => number = () => 0,
): Promise<boolean> {
  const { clock, deadline, log } = invocation;
  let setbacks = 0;
  let lastSteps: string | undefined;
  do {
    const before = stepsTaken();
    let isRepeat = false;
    try {
      const next = await Lease.hold(invocation, leaseDuration, pass);
      if (next === undefined) return false;
      if (next.go === "stop") return true;
      if (next.go === "wait" && !(await next.sleep())) return false;
      const steps = next.go === "again" ? next.steps : undefined;
      isRepeat = steps !== undefined && steps === lastSteps;
      if (isRepeat) {
        throw new ConflictError(`These changes do not stay made: ${steps}. Stop whatever is undoing them.`);
      }
      lastSteps = steps;
      setbacks = 0;
    } catch (error) {
      if (error instanceof OutOfTimeError) return false;
      if (!isRetryable(error)) throw error;
      if (!isRepeat && stepsTaken() > before) setbacks = 0;
      const backoff = Math.min(FIRST_BACKOFF * 2 ** setbacks, LONGEST_BACKOFF);
      if (++setbacks > MOST_SETBACKS || clock.now() + backoff >= deadline) throw error;
      log.info("observing again", { reason: messageOf(error) });
      await clock.sleep(backoff);
    }
  } while (clock.now() < deadline);
  return false;
}

/** Sleeps until `time`, or is false at once when that lies beyond the invocation's limit. */
export async function sleepUntil({ clock, waitLimit }: Invocation, time: number): Promise<boolean> {
  if (time >= waitLimit) return false;
  await clock.sleep(time - clock.now());
  return true;
}
