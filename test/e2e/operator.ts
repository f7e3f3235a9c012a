import { setTimeout as sleep } from "node:timers/promises";
import { until } from "./until.ts";

/**
 * Sends `event`, and then reconciles as the schedule would, until the report shows `stage`.
 * No invocation waits, and `between` runs after each, so it sees every stage however slow the machine is.
 */
export async function driveTo(stage, { rotator }, event, between = async () => {}) {
  let next = event;
  return until(`the stage is ${stage}`, async () => {
    const result = await rotator({ ...next, waitSeconds: 0 });
    next = { action: "reconcile" };
    await between();
    if (result.report.stage === stage) return result;
    if (result.status !== "waiting") throw new Error(`It stopped short of ${stage}: ${JSON.stringify(result)}`);
    await sleep(500);
  });
}
