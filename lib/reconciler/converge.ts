import { SECOND } from "../base/clock.ts";
import { ConflictError, OutOfTimeError } from "../base/errors.ts";
import { Backoff } from "./backoff.ts";
import type { Invocation } from "./invocation.ts";
import { Lease, LeaseLostError, type LeaseTerms } from "./lease.ts";

const MOST_FAILURES = 10;
/** Long enough for an emergency that is waiting to take the lease. */
const STANDING_BACK = 2 * SECOND;

/** What one observe-and-write leads to. */
export type AfterPass =
  | { go: "stop" }
  /** `steps` describes what was just done, so that a write that never sticks is noticed. */
  | { go: "again"; steps?: string }
  /** `sleep` runs without the lease, and is false when the wait outlasts the invocation. */
  | { go: "wait"; sleep(): Promise<boolean> };

/**
 * Repeats `pass`, each time under the lease, until it says stop (true) or time runs out (false).
 * `stepsTaken` tells a failure after some progress from one that repeats.
 */
export async function converge(
  invocation: Invocation,
  terms: () => LeaseTerms,
  pass: (lease: Lease) => Promise<AfterPass>,
  stepsTaken: () => number = () => 0,
): Promise<boolean> {
  const { clock } = invocation;
  const backoff = new Backoff(invocation, MOST_FAILURES);
  let lastSteps: string | undefined;
  do {
    const before = stepsTaken();
    let isRepeat = false;
    try {
      const next = await Lease.hold(invocation, terms(), pass);
      if (next === undefined) return false;
      if (next.go === "stop") return true;
      if (next.go === "wait" && !(await next.sleep())) return false;
      const steps = next.go === "again" ? next.steps : undefined;
      isRepeat = steps !== undefined && steps === lastSteps;
      if (isRepeat) {
        throw new ConflictError(`These changes do not stay made: ${steps}. Stop whatever is undoing them.`);
      }
      lastSteps = steps;
      backoff.reset();
    } catch (error) {
      if (error instanceof OutOfTimeError) return false;
      if (!isRepeat && stepsTaken() > before) backoff.reset();
      const pause = backoff.after(error);
      if (pause === undefined) throw error;
      await clock.sleep(error instanceof LeaseLostError ? Math.max(pause, STANDING_BACK) : pause);
    }
  } while (clock.now() < invocation.deadline);
  return false;
}

/** Sleeps until `time`, or is false at once when that lies beyond the invocation's limit. */
export async function sleepUntil({ clock, waitLimit }: Invocation, time: number): Promise<boolean> {
  if (time >= waitLimit) return false;
  await clock.sleep(time - clock.now());
  return true;
}
