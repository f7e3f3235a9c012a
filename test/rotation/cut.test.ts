import { describe, expect, test } from "vitest";
import { HOUR, MINUTE, SECOND } from "../../lib/base/clock.ts";
import { ApiError } from "../../lib/simulator/api.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { ALB, CUT, EMERGENCY, FORCE, RECONCILE, ROTATE, seen, setUp } from "./harness.ts";

const EXPIRED = new ApiError("WAFExpiredManagedRuleGroupVersionException", "The version has expired");
const GATES = [{ type: "waf-rule-group" }, { type: "waf-web-acl", elsewhere: true }, { type: "alb-rule" }];
const firstCutAt = ({ gates }) =>
  Math.min(
    ...gates.flatMap((gate) =>
      gate.history.versions.flatMap(({ writtenAt }, index) =>
        gate.tokens(index).includes(FIRST_TOKEN) ? [] : writtenAt,
      ),
    ),
  );

describe("B1: a cut switches every distribution that it can, once it has cut a gate", async () => {
  const healthy = await seen({ gates: GATES });
  const from = healthy.gateway.calls.length;
  await healthy.finish(CUT);
  const actions = [...new Set(healthy.gateway.calls.slice(from).map(({ action }) => action))];

  test("and it makes 23 kinds of call", () => expect(actions).toHaveLength(23));

  const cases = actions.flatMap((action) =>
    ["denied", "internal"].flatMap((fail) =>
      ["the start", "the mint", "the first gate's write"].map((start) => [action, fail, start]),
    ),
  );
  test.each(cases)("with %s always %s from %s", async (action, fail, start) => {
    const { site, clock, gateway, failAlways, finish, invoke, expectOneToken } = await seen({
      gates: GATES,
      timing: { pollSeconds: 100 },
    });
    const target = /(Get|Update)Distribution/.test(action) ? site.distributions[1] : {};
    const trigger = {
      "the mint": /PutSecretValue/,
      "the first gate's write": /UpdateRuleGroup|UpdateWebACL|ModifyRule/,
    }[start];
    let mend = trigger ? undefined : failAlways(new RegExp(action), fail, target);
    gateway.afterWrite((call) => {
      if (!mend && trigger.test(call.action)) mend = failAlways(new RegExp(action), fail, target);
    });
    const answer = await invoke({ ...CUT, waitSeconds: 0 }).catch((error) => error);

    const cutAt = firstCutAt(site);
    const needsNoToken = !/SecretValue|dynamodb/.test(action);
    if (needsNoToken || start === "the first gate's write") expect(cutAt).toBeLessThan(Number.POSITIVE_INFINITY);
    const switchedAt = site.distributions
      .filter((one) => one !== target)
      .map(({ history }) => history.versions[1]?.writtenAt);
    for (const time of switchedAt) {
      if (Number.isFinite(cutAt)) expect(time - cutAt).toBeLessThan(10 * SECOND);
      else expect([time, answer.status ?? "failed"]).toEqual([undefined, expect.stringMatching(/held|failed/)]);
    }

    mend();
    await clock.advance(2 * MINUTE);
    expect((await finish(answer instanceof Error ? CUT : RECONCILE)).status).toBe("done");
    expect(expectOneToken()).not.toBe(FIRST_TOKEN);
  });
});

test("B1: the gate that cannot be written is named, and the others serve again after one deployment", async () => {
  const { site, clock, simulator, failAlways, finish, refusals } = await seen();
  failAlways(/UpdateWebACL/, EXPIRED);
  const backAt = clock.now() + simulator.timing.deployment + 15 * SECOND;
  const id = expect.stringContaining(site.gates[1].arn);
  expect(await finish(CUT)).toMatchObject({
    status: "held",
    findings: [{ resource: id, message: expect.stringMatching(/WAFExpiredManagedRuleGroup.*pause --all/) }],
    report: { leak: { gates: [{ id, because: "accepts it" }], next: "mend" } },
  });
  expect(new Set(refusals(backAt).map(({ loadBalancer }) => loadBalancer))).toEqual(
    new Set([site.gates[1].loadBalancer]),
  );
});

test("B1: a gate that is opened by hand under pause --all stays open, and then closes without a refusal", async () => {
  const { site, clock, failAlways, invoke, runFor, finish, refusals, writes, gateway, metrics, expectOneToken } =
    await seen();
  const mend = failAlways(/UpdateDistribution/);
  await runFor(0, CUT);
  await invoke({ action: "pause", all: true });
  await invoke({ action: "pause" });
  site.gates[0].set(site.gates[0].tokens(), true);
  site.gates[1].set([FIRST_TOKEN, ...site.gates[1].tokens()]);
  site.gates[2].set([]);
  mend();
  await clock.advance(MINUTE);
  const [from, openedAt] = [gateway.calls.length, clock.now()];
  for (const event of [RECONCILE, FORCE, EMERGENCY]) {
    expect(await invoke(event)).toMatchObject({
      status: "held",
      report: { pausesAll: true, leak: { next: "resume" } },
    });
  }
  expect([writes(from), metrics().Held]).toEqual([[], 1]);

  await invoke({ action: "resume" });
  expect((await finish()).status).toBe("done");
  expect([expectOneToken() === FIRST_TOKEN, refusals(openedAt)]).toEqual([false, []]);
});

test("a cut that is superseded before its switch still switches at once", async () => {
  const { site, failAlways, runFor } = await seen();
  const mend = failAlways(/UpdateDistribution/);
  failAlways(/UpdateWebACL/, EXPIRED);
  await runFor(0, { ...CUT, requestId: "first" });
  const [token] = site.gates[0].tokens();
  mend();
  await runFor(0, { ...EMERGENCY, requestId: "second" });
  expect(site.distributions.map((one) => site.sentBy(one))).toEqual([[token], [token]]);
});

describe("B3: a cut that has not begun", () => {
  test.each([
    ["no token can be stored", /PutSecretValue/],
    ["no gate can be written", /UpdateRuleGroup|UpdateWebACL|ModifyRule/],
    ["no gate can be read", /wafv2:Get|DescribeRules/],
  ])("because %s is a plain emergency a day later", async (_, action) => {
    const { clock, failAlways, invoke, runFor, finish, refusals, expectOneToken } = await seen();
    const mend = failAlways(action);
    expect((await invoke(CUT)).status).toBe("held");
    await clock.advance(24 * HOUR);
    mend();
    expect(await runFor(0, RECONCILE)).toMatchObject({
      findings: [{ code: "cut-lapsed" }],
      report: { rotation: { kind: "emergency", cutTraffic: false } },
    });
    await finish();
    expect([expectOneToken() === FIRST_TOKEN, refusals()]).toEqual([false, []]);
  });

  test.each([
    ["within ten minutes", 9 * MINUTE, RECONCILE],
    ["when it is asked for again", HOUR, CUT],
  ])("does cut %s", async (_, delay, event) => {
    const { clock, failAlways, invoke, runFor, admitting } = await seen();
    const mend = failAlways(/PutSecretValue/);
    await invoke(CUT);
    await clock.advance(delay);
    mend();
    await runFor(0, event);
    expect(await admitting(FIRST_TOKEN)).toEqual([false, false, false]);
  });
});

test.each([
  ["is reading them", ROTATE, 2],
  ["is switching them", ROTATE, 130],
  ["is an emergency that is switching them", EMERGENCY, 130.5],
])("B8: behind work on 100 distributions that %s, a cut reaches a gate within 5 s", async (_, event, seconds) => {
  const { site, simulator, clock } = setUp({ distributions: 100 });
  site.rotate.start(event);
  await clock.advance(seconds * SECOND);
  expect(simulator.dynamoDb.items.has("rotate#lease")).toBe(true);
  site.rotate.start(CUT);
  await clock.advance(5 * SECOND);
  expect(firstCutAt(site)).toBeLessThan(clock.now());
  await clock.advance(2 * MINUTE);
  expect(new Set(site.distributions.flatMap((one) => site.sentBy(one)))).toEqual(new Set(site.gates[0].tokens()));
});

test("a holder that gives way finishes its write first", async () => {
  const { site, clock, gateway, before } = await seen({ gates: ALB });
  before("elasticloadbalancing:ModifyRule", () => {
    site.rotate.start({ ...CUT, waitSeconds: 0 });
    return { delay: 15 * SECOND };
  });
  site.rotate.start(ROTATE);
  await clock.advance(MINUTE);
  const [slow, cut] = gateway.calls.filter(({ action }) => action.endsWith("ModifyRule"));
  expect(cut.sentAt - slow.sentAt).toBeGreaterThan(15 * SECOND);
  expect(site.gates[0].tokens()).toEqual([site.tokenAt("AWSCURRENT")]);
});
