import { isDeepStrictEqual } from "node:util";
import { HOUR, MINUTE, SECOND } from "../../lib/base/clock.ts";
import type { RotationResult } from "../../lib/rotation/report.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { layAmbush } from "./ambush.ts";
import { startSpell, startStorm } from "./call-faults.ts";
import { Callers } from "./callers.ts";
import { DRIFTS, STORM_DRIFTS } from "./drift.ts";
import { judgeRefusals, type Refusals } from "./refusals.ts";
import { buildScenario, RECONCILE_EVERY, type Scenario } from "./scenario.ts";
import { Witness } from "./witness.ts";

export interface SeedOutcome {
  seed: number;
  violations: string[];
  refusals: Refusals;
  calls: number;
  invocations: number;
  timeline: string[];
}

/** Builds a site and its trouble from the seed, runs the real rotator through it, and checks G1 to G5. */
export async function runSeed(seed: number): Promise<SeedOutcome> {
  const scenario = buildScenario(seed);
  const { simulator, site, startsAt } = scenario;
  const witness = new Witness(scenario);
  const callers = new Callers(scenario, witness);
  const gates = site.gates.map(({ name, spec }) => `${name} ${JSON.stringify(spec)}`);
  scenario.say(`${site.distributions.length} distributions; ${gates.join(", ")}`);
  scenario.say(
    `overlap ${scenario.overlap / SECOND} s, timeout ${site.rotate.timeout / SECOND} s, ${JSON.stringify(simulator.timing)}`,
  );

  scheduleTrouble(scenario, witness, callers);
  const last = await simulator.clock.run(reconcileUntilQuiet(scenario, witness, callers));
  await simulator.clock.advance(simulator.timing.gateLag);
  if (last) checkEnd(scenario, witness);
  else witness.violate("it never came to rest");
  checkSecrecy(scenario, witness, callers);
  const refusals = judgeRefusals(scenario, witness);
  return {
    seed,
    violations: witness.violations,
    refusals,
    calls: simulator.gateway.calls.length,
    invocations: simulator.invocations,
    timeline: scenario.timeline.map(
      ({ at, text }) => `${((at - startsAt) / SECOND).toFixed(1).padStart(8)} s  ${text}`,
    ),
  };
}

function scheduleTrouble(scenario: Scenario, witness: Witness, callers: Callers): void {
  const { simulator, site, random, say, startsAt, troubleEndsAt, longestDeployment, isStorm } = scenario;
  const { clock } = simulator;
  const drift = () => {
    const text = random.pick(isStorm ? STORM_DRIFTS : DRIFTS)(scenario, witness);
    if (text) say(text);
    if (text) witness.disturbed();
  };
  const kinds = [
    () => startSpell(scenario, witness, troubleEndsAt - clock.now()),
    () => callers.startRequest(),
    ...(isStorm ? [() => callers.startRequest()] : []),
    ...(scenario.hasDrift ? [drift, drift] : []),
  ];
  const strike = () => {
    for (let count = isStorm ? random.integer(1, 3) : 1; count > 0 && clock.now() < troubleEndsAt; count--)
      random.pick(kinds)();
  };

  layAmbush(scenario, witness, callers);
  if (isStorm) startStorm(scenario, witness, troubleEndsAt - startsAt);
  else if (random.chance(0.5)) clock.at(startsAt, () => startSpell(scenario, witness, troubleEndsAt - startsAt));
  clock.at(startsAt + random.integer(0, 2 * MINUTE), () => callers.startRotation());
  for (let count = random.integer(1, 8); count > 0; count--) clock.at(random.integer(startsAt, troubleEndsAt), strike);
  // The narrow stages last a moment, so trouble also follows close on our writes.
  const followRate = isStorm ? 0.8 : random.pick([0, 0.1, 0.3]);
  let followers = isStorm ? 12 : 6;
  simulator.gateway.afterWrite(({ action }) => {
    if (action.startsWith("dynamodb")) return;
    simulator.timing.deployment = random.integer(MINUTE, longestDeployment);
    if (random.chance(followRate) && followers-- > 0)
      clock.at(clock.now() + random.pick([0, 300, 5000, 74_000]), strike);
  });
  simulator.timing.deployment = random.integer(MINUTE, longestDeployment);

  if (site.spec.sendsHeader && random.chance(0.12)) {
    const forgotten = site.addDistribution("FORGOTTEN", FIRST_TOKEN, { staging: random.chance(0.5) });
    witness.disturbed();
    say("FORGOTTEN sends T0 and is not configured");
    clock.at(troubleEndsAt, () => {
      simulator.configure("rotate", {
        ...site.config,
        distributions: [...site.config.distributions, { id: forgotten.id }],
      });
      say("FORGOTTEN is added to the configuration");
      witness.disturbed();
    });
  }
}

/** The schedule, with no help from anyone, until the trouble is over and a reconcile finds nothing to do. */
async function reconcileUntilQuiet(scenario: Scenario, witness: Witness, callers: Callers) {
  const { simulator, troubleEndsAt, longestDeployment, overlap } = scenario;
  const { clock } = simulator;
  const givesUpAt = troubleEndsAt + 4 * (longestDeployment + overlap) + 3 * HOUR;
  let quiet: RotationResult | undefined;
  let running = 0;
  while (clock.now() < givesUpAt && !(quiet && running === 0)) {
    const calmFrom = Math.max(troubleEndsAt, ...witness.disturbances.map(({ to }) => to));
    const isCalm = clock.now() > calmFrom && callers.busy === 0;
    if (!quiet) {
      running++;
      callers.call({ action: "reconcile" }).then((result) => {
        running--;
        if (isCalm && !result) witness.violate("a reconcile failed although nothing was wrong");
        const isAtRest = result?.status === "done" || (result?.report?.stage === "idle" && isOnlyRolledBack(result));
        if (isCalm && isAtRest) quiet = result;
      });
    }
    await clock.sleep(RECONCILE_EVERY);
  }
  return quiet;
}

const isOnlyRolledBack = ({ findings }: RotationResult) =>
  findings.length > 0 && findings.every(({ code }) => code === "rolled-back");

function checkEnd({ site, simulator }: Scenario, witness: Witness): void {
  const token = site.tokenAt("AWSCURRENT") ?? "";
  const holders = [
    ...site.gates.map((gate) => gate.tokens()),
    ...[...simulator.cloudFront.distributions.values()].map((distribution) => site.sentBy(distribution)),
  ];
  if (!holders.every((tokens) => isDeepStrictEqual(tokens, [token]))) witness.violate("it did not end on one token");
  if (site.admits(undefined) || site.admits("wrong")) witness.violate("G2: a gate is open at the end");
  const mustBeDead = [...witness.doomed, ...witness.revoked];
  if (mustBeDead.includes(token)) witness.violate(`G3: ${witness.name(token)} outlived its rotation`);

  // A version that the rotator never heard of, or no longer knows, is Secrets Manager's to retry.
  const { labels, values } = site.secret.state;
  const isStray =
    labels.AWSPENDING !== undefined && labels.AWSPENDING !== labels.AWSCURRENT && values[labels.AWSPENDING];
  if (isStray && witness.journalLosses.length === 0) witness.violate("a stray AWSPENDING is left");
}

function checkSecrecy({ simulator }: Scenario, witness: Witness, callers: Callers): void {
  const tableWrites = simulator.gateway.calls.filter(({ action }) => action === "dynamodb:PutItem");
  const shown = [...simulator.logs, ...callers.output, ...tableWrites.map(({ request }) => request.body)].join("\n");
  const secrets = [...witness.tokens, "rotation-token"].flatMap((token) => [
    token,
    Buffer.from(token).toString("base64"),
  ]);
  if (secrets.some((secret) => shown.includes(secret))) witness.violate("G5: a token was shown");
}
