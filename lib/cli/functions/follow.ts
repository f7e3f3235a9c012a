import { MINUTE, SECOND } from "../../base/clock.ts";
import type { RotationReport, RotationResult } from "../../rotation/report.ts";
import type { FunctionEvent, Functions } from "./functions.ts";

const FIRST_POLL = SECOND / 2;
const LONGEST_POLL = 10 * SECOND;
// Nobody needs to watch a longer timer, such as the hour of overlap.
const LONG_TIMER = 5 * MINUTE;

const RECONCILE = { action: "reconcile", waitSeconds: 0 };

/** How far to follow: not at all, until only the overlap is left, or to the end. */
export type Patience = "none" | "overlap" | "end";

export interface Follower {
  patience: Patience;
  show(result: RotationResult): void;
  isInterrupted(): boolean;
  sleep(duration: number): Promise<void>;
}

/** An emergency is followed to its end however long it drains, since the leaked token works until then. */
export function isInOverlap(report: RotationReport | undefined): boolean {
  if (report?.stage !== "drain" || !report.waiting?.until || report.rotation?.kind === "emergency") return false;
  return Date.parse(report.waiting.until) - Date.parse(report.at) > LONG_TIMER;
}

/**
 * Records a request with one short call, hands the work to Lambda, and watches.
 * A status cannot show that the work in Lambda has failed or ended. So whenever it shows nothing to wait for, the next
 * call is a reconcile, which does what is due or throws the reason why it cannot.
 * What was only a warning while a rotation ran may need a person once it is over, so the call that ends one is never the last.
 */
export async function follow(functions: Functions, request: FunctionEvent, follower: Follower): Promise<void> {
  let result = await functions.call("rotate", { ...request, waitSeconds: 0 });
  follower.show(result);
  if (result.report?.waiting || result.status === "waiting") await functions.queue?.("rotate", { action: "reconcile" });
  let hasWorked = true;
  let wasRotating = false;
  let poll = FIRST_POLL;
  while (follower.patience !== "none" && !follower.isInterrupted()) {
    const { status, report } = result;
    if (follower.patience === "overlap" && isInOverlap(report)) return;
    const isSettled: boolean = hasWorked && !(wasRotating && !report?.rotation);
    if (isSettled && status !== "waiting" && !report?.waiting) return;
    const isDue: boolean = !isSettled && !report?.waiting;
    wasRotating = report?.rotation !== undefined;
    if (!isDue) await follower.sleep(poll);
    if (follower.isInterrupted()) return;
    hasWorked = isDue || !functions.queue;
    result = await functions.call("rotate", hasWorked ? RECONCILE : { action: "status" });
    follower.show(result);
    poll = result.report?.stage === report?.stage ? Math.min(poll * 1.5, LONGEST_POLL) : FIRST_POLL;
  }
}
