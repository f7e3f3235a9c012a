import { getDistribution } from "../../aws/cloudfront.ts";
import { MINUTE, SECOND } from "../../base/clock.ts";
import { sleepUntil } from "../../reconciler/converge.ts";
import { nextWaits, type Wait } from "../model.ts";
import type { Reading } from "../observe/observe.ts";
import type { Session } from "../observe/session.ts";

// Keeps a pollSeconds of zero from spinning.
const SHORTEST_POLL = 20;
// A distribution outside the configuration shows only in the list, which a whole observation reads.
const UNCONFIGURED_POLLS = 6;
const LONGEST_UNCONFIGURED_POLL = 5 * MINUTE;

/**
 * Waits until there is reason to observe again; false when that lies beyond the invocation.
 * It polls one distribution, not all: nothing can go on until the slowest has deployed.
 */
export async function wait({ invocation, config }: Session, reading: Reading, waits: Wait[]): Promise<boolean> {
  const { clock, aws } = invocation;
  const poll = Math.max(config.timing.pollSeconds * SECOND, SHORTEST_POLL);
  const { timer, deployment } = nextWaits(waits);
  const due = timer ? Math.max(timer.until, clock.now() + 1) : Number.POSITIVE_INFINITY;
  if (!deployment) return sleepUntil(invocation, due);

  const watched = reading.distributions.get(deployment.distributionId)?.document;
  if (!watched) {
    return sleepUntil(
      invocation,
      Math.min(due, clock.now() + Math.min(UNCONFIGURED_POLLS * poll, LONGEST_UNCONFIGURED_POLL)),
    );
  }
  while (clock.now() + poll < due) {
    if (!(await sleepUntil(invocation, clock.now() + poll))) return false;
    // If it cannot be read, the next observation says why.
    const latest = await getDistribution(aws, watched.id, watched.roleArn).catch(() => undefined);
    if (!latest || latest.deployed || latest.etag !== watched.etag) return true;
  }
  return sleepUntil(invocation, due);
}
