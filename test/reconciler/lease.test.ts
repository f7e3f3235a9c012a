import { expect, test } from "vitest";
import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { ALB, EMERGENCY, RECONCILE, ROTATE, setUp } from "../rotation/harness.ts";

const leaseOf = (simulator) => simulator.dynamoDb.items.get("rotate#lease");
const takeLease = (simulator, duration) =>
  simulator.dynamoDb.items.set("rotate#lease", {
    pk: { S: "rotate#lease" },
    holder: { S: "another" },
    expiresAt: { N: String(simulator.clock.now() + duration) },
  });

test("the lease is not held across a wait", async () => {
  const { site, simulator, clock } = setUp();
  site.rotate.start(ROTATE);
  for (const duration of [30 * SECOND, 2 * MINUTE]) {
    await clock.advance(duration);
    expect(leaseOf(simulator)).toBeUndefined();
  }
});

test("a caller that finds it taken waits for it", async () => {
  const { simulator, clock, runFor, writes } = setUp();
  const freeAt = clock.now() + 40 * SECOND;
  takeLease(simulator, 40 * SECOND);
  await runFor(0, ROTATE);
  expect(writes()[0].sentAt - freeAt).toBeGreaterThan(0);
  expect(writes()[0].sentAt - freeAt).toBeLessThan((60 * SECOND) / 12 + 2 * SECOND);
});

test("a request that never gets it fails, so that Lambda sends it again; a reconcile just returns", async () => {
  const { site, simulator, invoke } = setUp();
  site.rotate.timeout = 10 * SECOND;
  takeLease(simulator, 10 * MINUTE);
  await expect(invoke(ROTATE)).rejects.toThrow(/not recorded/);
  expect((await invoke(RECONCILE)).status).toBe("waiting");
});

test("a holder that stalls past its lease does not write over the next one's work", async () => {
  const { site, clock, gateway, runFor, finish, expectOneToken } = setUp({ gates: ALB });
  await runFor(0, RECONCILE);
  let reads = 0;
  // The third read is the last one before the rule is widened.
  gateway.intercept(({ action }) =>
    action.endsWith("DescribeRules") && ++reads === 3 ? { stall: 3 * MINUTE } : undefined,
  );
  const stalled = site.rotate.start(ROTATE);
  await clock.advance(10 * SECOND);
  await runFor(0, { ...EMERGENCY, cutTraffic: true });
  const { length } = site.gates[0].history.versions;
  await clock.run(stalled);
  await finish();
  expect(site.gates[0].history.versions).toHaveLength(length);
  expect(expectOneToken()).not.toBe(FIRST_TOKEN);
});

test("after a write that got no answer the lease is left to expire, so that the write cannot land late", async () => {
  const { gateway, runFor, before } = setUp({ gates: ALB });
  before("elasticloadbalancing:ModifyRule", () => ({ delay: 35 * SECOND }));
  await runFor(0, ROTATE);
  const index = gateway.calls.findIndex(({ action }) => action.endsWith("ModifyRule"));
  const nextRead = gateway.calls.slice(index).find(({ action }) => action.endsWith("DescribeRules"));
  expect(nextRead.sentAt - gateway.calls[index].sentAt).toBeGreaterThan(35 * SECOND);
});

test("it is renewed through writes that outlast it", async () => {
  const { site, runFor, gateway } = setUp({ gates: ALB, distributions: 30, timing: { leaseSeconds: 6 } });
  await runFor(80, ROTATE);
  expect(site.distributions.flatMap((one) => site.sentBy(one))).not.toContain(FIRST_TOKEN);
  const updates = gateway.calls.filter(({ action }) => action.endsWith("UpdateDistribution"));
  const between = gateway.calls.slice(gateway.calls.indexOf(updates[0]), gateway.calls.indexOf(updates[29]));
  expect(between.filter(({ action }) => action.endsWith("GetDistribution"))).toEqual([]);
});
