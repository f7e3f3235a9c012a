import { expect } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { Site } from "../../lib/simulator/site.ts";

export const ROTATE = { action: "rotate" };
export const EMERGENCY = { action: "rotate", emergency: true };
export const RECONCILE = { action: "reconcile" };
export const CUT = { ...EMERGENCY, cutTraffic: true };
export const FORCE = { action: "reconcile", force: true };
export const STATUS = { action: "status" };
export const ALB = [{ type: "alb-rule" }];

/** A simulated site with a short overlap, and the questions that tests ask of it. */
export function setUp({ timing = {}, world = {}, config = {}, ...spec } = {}) {
  const simulator = new Simulator({ timing: world });
  const site = new Site(simulator, {
    ...spec,
    config: { timing: { overlapSeconds: 120, pollSeconds: 30, ...timing }, ...config },
  });
  const { clock, gateway, traffic } = simulator;
  const startedAt = clock.now();
  const invoke = (event) => site.rotate.invoke(event);
  const refusals = (from = startedAt) =>
    [...traffic.exhaustive(from, clock.now())].filter(({ verdict }) => verdict !== "served");

  /** Sends the event, then reconciles every five minutes for as long as there is something to wait for. */
  async function finish(event = RECONCILE) {
    let result = await invoke(event);
    for (let round = 0; result.status === "waiting" && round < 100; round++) {
      await clock.advance(5 * MINUTE);
      result = await invoke(RECONCILE);
    }
    await clock.advance(simulator.timing.gateLag);
    return result;
  }

  /** Everything holds AWSCURRENT and nothing else, and the door is shut. Returns that token. */
  function expectOneToken() {
    const token = site.tokenAt("AWSCURRENT");
    for (const gate of site.gates) expect(gate.tokens()).toEqual([token]);
    for (const distribution of site.distributions) expect(site.sentBy(distribution)).toEqual([token]);
    expect([site.admits(token), site.admits(undefined), site.admits("wrong")]).toEqual([true, false, false]);
    return token;
  }

  /** Runs `act` just before the first call of `action`. */
  function before(action, act) {
    const stop = gateway.intercept((call) => {
      if (call.action !== action) return undefined;
      stop();
      return act(call) || undefined;
    });
  }

  return {
    simulator,
    site,
    clock,
    gateway,
    invoke,
    finish,
    refusals,
    expectOneToken,
    before,
    /** Makes every matching call fail, on one resource or on all. Returns a function that mends it. */
    failAlways: (pattern, fail = "denied", { arn } = {}) =>
      gateway.intercept(({ action, resources, request }) => {
        const isAimedAt = !arn || resources[0] === arn || request.body.includes(encodeURIComponent(arn));
        return pattern.test(action) && isAimedAt ? { fail } : undefined;
      }),
    /** Which gates admit the token, once they have all had their last change. */
    async admitting(token) {
      await clock.advance(simulator.timing.gateLag);
      return site.gates.map((gate) => site.admits(token, clock.now(), [gate]));
    },
    /** Works for at most this long, and leaves the rest undone. */
    runFor: (seconds, event) => invoke({ ...event, waitSeconds: seconds }),
    reconfigure: (change) => simulator.configure("rotate", { ...site.config, ...change }),
    writes: (from = 0) =>
      gateway.calls.slice(from).filter(({ isWrite, action }) => isWrite && !action.startsWith("dynamodb")),
    tokensMade: () => Object.keys(site.secret.state.values).length - 1,
    metrics: () => JSON.parse(simulator.logs.findLast((line) => line.includes('"_aws"'))),
  };
}

export const codesOf = (result) => result.findings.map(({ code }) => code);

/** A site that the rotator has already seen at rest. */
export async function seen(spec = {}) {
  const context = setUp(spec);
  await context.invoke(RECONCILE);
  await context.clock.advance(10 * MINUTE);
  return context;
}
