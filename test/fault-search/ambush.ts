import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import type { Callers } from "./callers.ts";
import { stalePlan } from "./drift.ts";
import { LEASE, type Scenario, STALEST_READ } from "./scenario.ts";
import type { Witness } from "./witness.ts";

/** One seed in sixteen also meets things that chance seldom brings together. */
export function layAmbush(scenario: Scenario, witness: Witness, callers: Callers): void {
  if (scenario.seed % 32 === 9 && scenario.hasDrift) stalePlanOverDeadSwitch(scenario, witness, callers);
  if (scenario.seed % 32 === 25) emergencyAfterCut(scenario, witness, callers);
}

/** The second emergency reads the gates as they were before the cut, with the leaked token in them. */
function emergencyAfterCut({ simulator, startsAt }: Scenario, witness: Witness, callers: Callers): void {
  const { clock, gateway } = simulator;
  clock.at(startsAt + 3 * MINUTE, () => callers.startEmergency({ cutTraffic: true }));
  clock.at(startsAt + 3 * MINUTE + 10 * SECOND, () => {
    const stop = gateway.intercept(({ action }) =>
      /DescribeRules|wafv2:Get/.test(action) ? { staleBy: STALEST_READ } : undefined,
    );
    clock.at(clock.now() + MINUTE, stop);
    witness.disturbed(MINUTE + LEASE);
    callers.startEmergency({ requestId: "after-the-cut" });
  });
}

/** A switch dies, a stale plan goes over it before anyone has looked, and then comes an emergency. */
export function stalePlanOverDeadSwitch(scenario: Scenario, witness: Witness, callers: Callers): void {
  const { simulator, troubleEndsAt, say } = scenario;
  const { clock, gateway } = simulator;
  const stop = gateway.intercept(({ action }) => {
    if (action !== "cloudfront:UpdateDistribution" || clock.now() + LEASE > troubleEndsAt) return undefined;
    stop();
    clock.at(clock.now() + 5 * SECOND, () => {
      say(`an ambush: ${stalePlan(scenario, witness)}`);
      witness.disturbed(LEASE);
      callers.startEmergency();
    });
    witness.disturbed(LEASE);
    return { die: "after" };
  });
}
