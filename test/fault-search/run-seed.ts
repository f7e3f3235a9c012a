import { HOUR, MINUTE, SECOND } from "../../lib/base/clock.ts";
import type { RotationResult } from "../../lib/rotation/report.ts";
import { Callers } from "./callers.ts";
import { checkCutIsPrompt, checkLeak } from "./deadlines.ts";
import { NEVER } from "./ledger.ts";
import { addTenants } from "./listeners.ts";
import { Alarms, checkAnswer, unfinished } from "./loudness.ts";
import { Operator } from "./operator.ts";
import { Promises } from "./promises.ts";
import { judgeRefusals, type Refusals } from "./refusals.ts";
import { buildScenario, RECONCILE_EVERY, type Scenario } from "./scenario.ts";
import { stage, storyOf } from "./staged.ts";
import { scheduleTrouble } from "./trouble.ts";
import { watchAdoption } from "./unlisted.ts";
import { Witness } from "./witness.ts";
import { checkGateWrite, checkPromotion } from "./write-checks.ts";

export interface SeedOutcome {
  seed: number;
  violations: string[];
  refusals: Refusals;
  excuses: Witness["excuses"];
  calls: number;
  invocations: number;
  timeline: string[];
}

/** Builds a site and its trouble from the seed, runs the real rotator through it, and checks G1 to G8. */
export async function runSeed(seed: number): Promise<SeedOutcome> {
  const story = storyOf(seed);
  const scenario = buildScenario(seed, story?.[1]);
  const { simulator, site, startsAt } = scenario;
  const witness: Witness = new Witness(scenario, {
    write: (call) => promises.checkWrite(call),
    gate: (gate) => checkGateWrite(scenario, witness, gate),
    promotion: (token, call) => checkPromotion(scenario, witness, token, call),
  });
  const promises = new Promises(scenario, witness);
  const alarms = new Alarms(scenario, witness);
  const callers = new Callers(scenario, witness, (event) => {
    if (event.cutTraffic && !event.requestId) checkCutIsPrompt(scenario, witness);
  });
  const operator = new Operator(scenario, witness, callers);
  witness.requests.listeners.push((exchange) => {
    promises.hear(exchange);
    checkAnswer(scenario, witness, promises, exchange);
    alarms.hear(exchange);
    operator.read(exchange);
  });
  const watch = () => {
    checkLeak(scenario, witness);
    alarms.check();
    simulator.clock.at(witness.now + MINUTE, watch);
  };
  watch();
  const gates = site.gates.map(({ name, spec }) => `${name} ${JSON.stringify(spec)}`);
  scenario.say(`${site.distributions.length} distributions; ${gates.join(", ")}`);
  scenario.say(
    `overlap ${scenario.overlap / SECOND} s, timeout ${site.rotate.timeout / SECOND} s, ${JSON.stringify(simulator.timing)}`,
  );

  addTenants(scenario, witness);
  watchAdoption(scenario, witness);
  if (story) stage(story, scenario, witness, callers);
  else scheduleTrouble(scenario, witness, callers);
  const last = await simulator.clock.run(reconcileUntilQuiet(scenario, witness, callers, operator));
  await simulator.clock.advance(simulator.timing.gateLag);
  if (last) checkEnd(scenario, witness, promises);
  else witness.violate("it never came to rest");
  checkSecrecy(scenario, witness, callers);
  const refusals = await judgeRefusals(scenario, witness);
  return {
    seed,
    violations: witness.violations,
    refusals,
    excuses: witness.excuses,
    calls: simulator.gateway.calls.length,
    invocations: simulator.invocations,
    timeline: scenario.timeline.map(
      ({ at, text }) => `${((at - startsAt) / SECOND).toFixed(1).padStart(8)} s  ${text}`,
    ),
  };
}

/** The schedule, until the trouble is over and a reconcile finds nothing to do. */
async function reconcileUntilQuiet(scenario: Scenario, witness: Witness, callers: Callers, operator: Operator) {
  const { simulator, troubleEndsAt, longestDeployment, overlap } = scenario;
  const { clock } = simulator;
  const givesUpAt = troubleEndsAt + 4 * (longestDeployment + overlap) + 8 * HOUR;
  let quiet: RotationResult | undefined;
  let running = 0;
  while (clock.now() < givesUpAt && !(quiet && running === 0)) {
    const startedAt = clock.now();
    const isCalm = () =>
      startedAt > Math.max(troubleEndsAt, witness.calmFrom(NEVER)) && callers.busy === 0 && !operator.isBusy;
    if (!quiet) {
      running++;
      callers.call({ action: "reconcile" }).then((result) => {
        running--;
        if (isCalm() && !result && witness.broken.length === 0)
          witness.violate("a reconcile failed although nothing was wrong");
        const isAtRest = result?.status === "done" || (result?.report?.stage === "idle" && isOnlyRolledBack(result));
        // What is a warning as an emergency ends holds the next reconcile.
        const isAlarmDue = result?.findings.some(
          ({ code, message }) => code === "not-listed" || message.includes("dead token"),
        );
        if (isCalm() && isAtRest && !isAlarmDue) quiet = result;
      });
    }
    await clock.sleep(RECONCILE_EVERY);
  }
  return quiet;
}

const isOnlyRolledBack = ({ findings }: RotationResult) =>
  findings.some(({ code }) => code === "rolled-back") &&
  findings.every(({ code, level }) => code === "rolled-back" || level === "warning");

function checkEnd(scenario: Scenario, witness: Witness, promises: Promises): void {
  const { site, simulator } = scenario;
  const token = site.tokenAt("AWSCURRENT") ?? "";
  const odd = unfinished(scenario, witness);
  // Only the journal knows that the token of a distribution outside the configuration was once ours.
  const isForgotten = odd !== undefined && !witness.isConfigured(odd) && witness.journalLosses.length > 0;
  if (odd && !witness.excuse("lost journal", isForgotten)) witness.violate(`it did not end on one token: see ${odd}`);
  const closable = site.gates.filter(({ arn }) => !witness.broken.some(({ resources }) => resources.includes(arn)));
  const isOpen = [undefined, "wrong"].some((value) => site.admits(value, simulator.clock.now(), closable));
  if (isOpen) witness.violate("G2: a gate is open at the end");
  if (witness.revoked.has(token)) witness.violate(`G3: ${witness.name(token)} outlived its revocation`);
  promises.check(witness.now);

  // A version that the rotator never heard of, or no longer knows, is Secrets Manager's to retry.
  const { labels, values } = site.secret.state;
  const isStray =
    labels.AWSPENDING !== undefined && labels.AWSPENDING !== labels.AWSCURRENT && values[labels.AWSPENDING];
  if (isStray && !witness.excuse("lost journal", witness.journalLosses.length > 0))
    witness.violate("a stray AWSPENDING is left");
}

function checkSecrecy({ simulator }: Scenario, witness: Witness, callers: Callers): void {
  const tableWrites = simulator.gateway.calls.filter(({ action }) => action === "dynamodb:PutItem");
  const shown = [...simulator.logs, ...callers.output, ...tableWrites.map(({ request }) => request.body)].join("\n");
  const secrets = [...witness.births.keys(), "rotation-token"].flatMap((token) => [
    token,
    Buffer.from(token).toString("base64"),
  ]);
  if (secrets.some((secret) => shown.includes(secret))) witness.violate("G5: a token was shown");
}
