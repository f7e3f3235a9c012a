import { describe, expect, test } from "vitest";
import { HOUR, MINUTE, SECOND } from "../../lib/base/clock.ts";
import { ApiError } from "../../lib/simulator/api.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { describeCutsWithOneCallFailing, firstCutAt } from "./cut-failures.ts";
import { ALB, CUT, EMERGENCY, FORCE, RECONCILE, ROTATE, seen, setUp } from "./harness.ts";

const EXPIRED = new ApiError("WAFExpiredManagedRuleGroupVersionException", "The version has expired");

describeCutsWithOneCallFailing(["denied"], ["the first gate's write"]);

test("B1: the gate that cannot be written is named, and the others serve again after one deployment", async () => {
  const { site, clock, simulator, failAlways, finish, refusals } = await seen();
  failAlways(/UpdateWebACL/, EXPIRED);
  const backAt = clock.now() + simulator.timing.deployment + 15 * SECOND;
  const id = expect.stringContaining(site.gates[1].arn);
  expect(await finish(CUT)).toMatchObject({
    status: "held",
    findings: [
      { code: "cloudfront-refused" },
      { resource: id, message: expect.stringMatching(/WAFExpiredManagedRuleGroup.*pause --all/) },
    ],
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

test("a change of secret during a cut does not take CloudFront off the token that the gates were cut to", async () => {
  const { site, clock, simulator, runFor, reconfigure, finish, refusals, expectOneToken } = await seen();
  const backAt = clock.now() + simulator.timing.deployment + 15 * SECOND;
  await runFor(10, CUT);
  site.secret = simulator.secretsManager.create("other");
  site.secret.put("brandnew");
  reconfigure({ secretId: "other" });
  const reseeded = site.gates[2];
  reseeded.set(["brandnew"]);
  expect((await finish()).status).toBe("done");
  const elsewhere = refusals(backAt).filter(({ loadBalancer }) => loadBalancer !== reseeded.loadBalancer);
  expect([expectOneToken() === "brandnew", elsewhere.length]).toEqual([false, 0]);
});

test("a cut that has switched nobody is made again in a new secret, so its outage does not wait for the label", async () => {
  const { site, clock, simulator, failAlways, runFor, reconfigure, finish, refusals } = await seen();
  failAlways(/UpdateSecretVersionStage/);
  const mend = failAlways(/UpdateDistribution/);
  await runFor(0, CUT);
  mend();
  site.secret = simulator.secretsManager.create("other");
  site.secret.put("brandnew");
  reconfigure({ secretId: "other" });
  const backAt = clock.now() + simulator.timing.deployment + 15 * SECOND;
  await finish();
  await clock.advance(HOUR);
  expect(refusals(backAt).length).toBe(0);
});
