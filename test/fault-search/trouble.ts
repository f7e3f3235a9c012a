import { MINUTE } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { layAmbush } from "./ambush.ts";
import { breakSomething } from "./breakages.ts";
import { startSpell, startStorm } from "./call-faults.ts";
import type { Callers } from "./callers.ts";
import { CHANGES } from "./configuration.ts";
import { DRIFTS, STORM_DRIFTS } from "./drift.ts";
import { isBookkeeping, NEVER } from "./ledger.ts";
import { changeApps, isFound } from "./listeners.ts";
import type { Scenario } from "./scenario.ts";
import { unlist } from "./unlisted.ts";
import type { Witness } from "./witness.ts";

export function scheduleTrouble(scenario: Scenario, witness: Witness, callers: Callers): void {
  const { simulator, site, random, say, startsAt, troubleEndsAt, longestDeployment, isStorm } = scenario;
  const { clock } = simulator;
  const drift = () => {
    const text = random.pick(isStorm ? STORM_DRIFTS : DRIFTS)(scenario, witness);
    if (text) say(text);
    if (text) witness.disturbed();
  };
  const breakOne = () => breakSomething(scenario, witness);
  const hasListener = site.gates.some(({ spec }) => spec.type === "alb-listener");
  const kinds = [
    () => startSpell(scenario, witness, troubleEndsAt - clock.now()),
    () => callers.startRequest(),
    ...(isStorm ? [() => callers.startRequest()] : []),
    ...(scenario.hasDrift ? [drift, drift] : []),
    ...(scenario.hasBreakage ? [breakOne, () => callers.startEmergency({ cutTraffic: random.chance(0.3) })] : []),
    ...(hasListener ? [() => changeApps(scenario, witness)] : []),
    ...(random.chance(0.25) ? [() => random.pick(CHANGES)(scenario, witness)] : []),
  ];
  const strike = () => {
    for (let count = isStorm ? random.integer(1, 3) : 1; count > 0 && clock.now() < troubleEndsAt; count--)
      random.pick(kinds)();
  };

  const [first, last] = [site.gates[0], site.gates.slice(1).at(-1)];
  const mayForgetGate = !scenario.hasDrift && site.spec.sendsHeader && last?.spec.elsewhere === first?.spec.elsewhere;
  if (last && mayForgetGate && !isFound(last) && last.spec.type !== "verifier" && random.chance(0.5))
    unlist(scenario, witness, last);
  for (let count = hasListener ? 3 : 0; count > 0; count--)
    clock.at(
      startsAt + random.integer(0, 10 * MINUTE),
      () => clock.now() < troubleEndsAt && changeApps(scenario, witness),
    );
  layAmbush(scenario, witness, callers);
  if (scenario.hasBreakage) clock.at(random.integer(startsAt, (startsAt + troubleEndsAt) / 2), breakOne);
  if (isStorm) startStorm(scenario, witness, troubleEndsAt - startsAt);
  else if (random.chance(0.5)) clock.at(startsAt, () => startSpell(scenario, witness, troubleEndsAt - startsAt));
  clock.at(startsAt + random.integer(0, 2 * MINUTE), () => callers.startRotation());
  for (let count = random.integer(1, 8); count > 0; count--) clock.at(random.integer(startsAt, troubleEndsAt), strike);
  // The narrow stages last a moment, so trouble also follows close on our writes.
  const followRate = isStorm ? 0.8 : random.pick([0, 0.1, 0.3]);
  let followers = isStorm ? 12 : 6;
  simulator.gateway.afterWrite((call) => {
    if (isBookkeeping(call)) return;
    simulator.timing.deployment = random.integer(MINUTE, longestDeployment);
    if (random.chance(followRate) && followers-- > 0)
      clock.at(clock.now() + random.pick([0, 300, 5000, 74_000]), strike);
  });
  simulator.timing.deployment = random.integer(MINUTE, longestDeployment);

  if (site.spec.sendsHeader && random.chance(0.12))
    forget(scenario, witness, random.chance(0.3) ? random.integer(startsAt, troubleEndsAt) : undefined);
}

/** A distribution that holds the token and is not configured. With `enabledAt`, it is disabled until then. */
export function forget(scenario: Scenario, witness: Witness, enabledAt?: number): void {
  const { site, simulator, random, say } = scenario;
  const settings = { staging: random.chance(0.5), enabled: enabledAt === undefined };
  const forgotten = site.addDistribution("FORGOTTEN", FIRST_TOKEN, settings);
  witness.configuredAt.set(forgotten.id, NEVER);
  witness.disturbed();
  say(`FORGOTTEN holds T0, is ${settings.enabled ? "enabled" : "disabled"}, and is not configured`);
  if (enabledAt === undefined) return;
  simulator.clock.at(enabledAt, () => {
    forgotten.apply({ ...site.settingsFor(forgotten.id, site.sentBy(forgotten)[0]), staging: settings.staging });
    say("FORGOTTEN is enabled");
    witness.disturbed();
  });
}
