import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { SandboxError } from "../../lib/simulator/lambda.ts";
import { RECONCILE } from "./deployment.ts";

/** As Lambda does for an event: a process that dies is run again a minute later. Any other failure fails the test. */
export async function untilItSurvives(site, event) {
  for (;;) {
    try {
      return await site.lambda.start(event);
    } catch (error) {
      if (!(error instanceof SandboxError)) throw error;
      await site.clock.sleep(MINUTE);
    }
  }
}

/** A driver for `replay` that meets random faults, and counts them. `rate` is the chance of each at an EC2 call. */
export function troubled(rate = 0.12) {
  const kinds = ["killed", "throttled", "stale", "unanswered", "dropped", "doubled", "reordered", "journal lost"];
  const faults = Object.fromEntries(kinds.map((kind) => [kind, 0]));
  let earlier: unknown;

  async function run(site, pickEvents) {
    const { random } = site.simulator;
    const strikes = (kind, chance) => random.chance(chance) && ++faults[kind] > 0;
    const stop = site.gateway.intercept(({ action, isWrite }) => {
      const isEc2 = action.startsWith("ec2:");
      if (isWrite && strikes("killed", isEc2 ? rate * 2 : rate / 4)) return { die: random.pick(["before", "after"]) };
      if (!isEc2) return undefined;
      if (strikes("throttled", rate)) return { fail: "throttled" };
      if (isWrite) return strikes("unanswered", rate) ? { loseAnswer: true } : undefined;
      return strikes("stale", rate * 2) ? { staleBy: random.integer(1, 30) * SECOND } : undefined;
    });
    await site.clock.run(Promise.all(pickEvents(strikes).map((event) => untilItSurvives(site, event))));
    stop();
  }

  return {
    faults,
    async deliver(site, notification) {
      await run(site, (strikes) => {
        if (strikes("journal lost", rate)) site.loseJournal();
        // After a dropped notification, the schedule finds the file.
        const events = [strikes("dropped", rate) ? RECONCILE : notification];
        if (strikes("doubled", rate)) events.push(notification);
        if (earlier && strikes("reordered", rate)) events.push(earlier);
        return events;
      });
      earlier = notification;
    },
    async tick(site) {
      await site.clock.advance(MINUTE);
      await run(site, () => [RECONCILE]);
    },
  };
}
