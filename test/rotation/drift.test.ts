import { describe, expect, test } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { ALB, codesOf, EMERGENCY, RECONCILE, ROTATE, seen, setUp } from "./harness.ts";

/** A site that has been through a rotation and has rested. */
async function rotated(event = ROTATE, spec = {}) {
  const context = setUp(spec);
  await context.finish(event);
  await context.clock.advance(10 * MINUTE);
  return { ...context, token: context.site.tokenAt("AWSCURRENT") };
}

const everHeldSince = (gate, from) =>
  gate.history.versions.flatMap(({ writtenAt }, index) => (writtenAt > from ? gate.tokens(index) : []));

describe("a stale Terraform plan", () => {
  test("within the overlap refuses nothing", async () => {
    const { site, invoke, finish, expectOneToken, refusals } = setUp({ timing: { overlapSeconds: 3600 } });
    await invoke(ROTATE);
    site.send(site.distributions[0], FIRST_TOKEN);
    await finish();
    expect(expectOneToken()).not.toBe(FIRST_TOKEN);
    expect(refusals()).toEqual([]);
  });

  test("after it has the gates take the previous token at once, then lose it again", async () => {
    const { site, simulator, clock, finish, runFor, expectOneToken, refusals, metrics, token } = await rotated();
    site.send(site.distributions[0], FIRST_TOKEN);
    await clock.advance(2 * MINUTE);
    await runFor(0, RECONCILE);
    const repairedAt = clock.now() + simulator.timing.gateLag;
    expect(metrics().DriftRepairs).toBe(4);
    await finish();
    expect(refusals().length).toBeGreaterThan(0);
    expect(refusals(repairedAt)).toEqual([]);
    expect(expectOneToken()).toBe(token);
  });

  test.each([
    ["was revoked", (context) => context.finish(EMERGENCY)],
    ["is older than the previous one", (context) => context.finish(ROTATE).then(() => context.finish(ROTATE))],
    [
      "the journal no longer knows",
      (context) => context.finish(ROTATE).then(() => context.simulator.dynamoDb.items.delete("rotate#journal")),
    ],
  ])("never brings back a token that %s", async (_, prepare) => {
    const context = setUp();
    const { site, clock, finish, expectOneToken } = context;
    await prepare(context);
    const from = clock.now();
    site.send(site.distributions[0], FIRST_TOKEN);
    await finish();
    expectOneToken();
    expect(site.gates.flatMap((gate) => everHeldSince(gate, from))).not.toContain(FIRST_TOKEN);
  });
});

describe("a gate", () => {
  test.each([0, 1, 2])("that has lost the token gets it back in one reconcile (gate %i)", async (index) => {
    const { site, runFor, token } = await rotated();
    site.gates[index].set([FIRST_TOKEN]);
    expect((await runFor(0, RECONCILE)).status).toBe("done");
    expect(site.gates[index].tokens()).toEqual([token]);
  });

  test.each(["stranger", "*", "a?c"])("that has gained the value %s loses it in one reconcile", async (value) => {
    const { site, runFor, token } = await rotated();
    for (const gate of site.gates) gate.set([token, value]);
    await runFor(0, RECONCILE);
    expect(site.gates.map((gate) => gate.tokens())).toEqual([[token], [token], [token]]);
  });

  test.each([
    ["a rule group's rule", 0, (gate) => gate.set([])],
    ["a rule group's block action", 0, (gate) => gate.set(gate.tokens(), true)],
    ["a listener rule's condition", 2, (gate) => gate.set([])],
    ["all but a wildcard", 2, (gate) => gate.set(["*"])],
  ])("that has lost %s is closed only once CloudFront is deployed with the token", async (_, index, open) => {
    const { site, clock, finish, runFor, expectOneToken, refusals } = await rotated();
    const from = clock.now();
    open(site.gates[index]);
    await clock.advance(MINUTE);
    site.send(site.distributions[0], "unknown");
    expect(codesOf(await runFor(0, RECONCILE))).toContain("gate-open");
    await finish();
    expectOneToken();
    expect(refusals(from).filter(({ loadBalancer }) => loadBalancer === site.gates[index].loadBalancer)).toEqual([]);
  });

  test("that holds the token in other case is left to match it", async () => {
    const { site, finish, refusals, expectOneToken } = setUp({ gates: ALB, timing: { overlapSeconds: 0 } });
    site.gates[0].set([FIRST_TOKEN.toUpperCase()]);
    await finish(ROTATE);
    expectOneToken();
    expect(refusals()).toEqual([]);
  });

  test("whose rule is gone from a user's web ACL is an error that lists the rules", async () => {
    const { site, invoke } = setUp();
    site.gates[1].set([]);
    await expect(invoke(RECONCILE)).rejects.toThrow(/"origin-token" of arn:.*does not exist.*common/);
  });

  test("that something keeps undoing ends in an error, not an endless fight", async () => {
    const { site, gateway, invoke, writes } = await seen({ gates: [{ type: "waf-rule-group" }] });
    site.gates[0].set(["theirs"]);
    await invoke(RECONCILE);
    gateway.afterWrite(({ action }) => action === "wafv2:UpdateRuleGroup" && site.gates[0].set(["theirs"]));
    site.gates[0].set(["theirs"]);
    await expect(invoke(RECONCILE)).rejects.toThrow(/do not stay made/);
    expect(writes().length).toBeLessThan(20);
  });

  async function crowded(...others) {
    const context = setUp({
      gates: [{ type: "alb-rule", hosts: 3 }, ...others.map(() => ({ type: "waf-rule-group" }))],
    });
    const { site, clock } = context;
    for (const [index, tokens] of [["one", "two"], ...others].entries()) site.gates[index].set(tokens);
    site.send(site.distributions[0], "one");
    site.send(site.distributions[1], "two");
    await clock.advance(10 * MINUTE);
    return context;
  }

  test("that is full of tokens which another gate refuses is cleared, with no new refusal", async () => {
    const { site, clock, finish, expectOneToken, refusals } = await crowded([FIRST_TOKEN]);
    const from = clock.now();
    expect((await finish()).status).toBe("done");
    expect(expectOneToken()).toBe(FIRST_TOKEN);
    expect(refusals(from).filter(({ loadBalancer }) => loadBalancer === site.gates[0].loadBalancer)).toEqual([]);
  });

  test("that is full, when any move would lose a distribution a gate that admits it, is held", async () => {
    const { finish, writes } = await crowded(["one", FIRST_TOKEN], ["two", FIRST_TOKEN]);
    expect(await finish()).toMatchObject({ status: "held", findings: [{ code: "no-common-token" }] });
    expect(writes()).toEqual([]);
  });
});

describe("AWSCURRENT set by hand", () => {
  test("to a new value is rolled out like a rotation", async () => {
    const { site, finish, expectOneToken, refusals } = await rotated();
    site.secret.put("ByHand");
    await finish();
    expect(expectOneToken()).toBe("ByHand");
    expect(refusals()).toEqual([]);
  });

  test("in mid-switch, with a gate that has room for two, is rolled out after the switch", async () => {
    const { site, runFor, finish, expectOneToken, refusals } = setUp({ gates: [{ type: "alb-rule", hosts: 3 }] });
    await runFor(100, ROTATE);
    site.secret.put("ByHand");
    expect((await finish()).status).toBe("done");
    expect(expectOneToken()).toBe("ByHand");
    expect(refusals()).toEqual([]);
  });

  test.each([ROTATE, EMERGENCY])("to a dead token is put back, and no gate takes that token (%o)", async (event) => {
    const { site, clock, finish, expectOneToken, token } = await rotated(event);
    const from = clock.now();
    site.secret.put(FIRST_TOKEN);
    await finish();
    expect(expectOneToken()).toBe(token);
    expect(site.gates.flatMap((gate) => everHeldSince(gate, from))).toEqual([]);
  });

  test("to a dead token, with the live version gone, is held until a rotation", async () => {
    const { site, finish, expectOneToken, token, refusals } = await rotated(EMERGENCY);
    const live = site.secret.state.labels.AWSCURRENT;
    site.secret.put(FIRST_TOKEN);
    delete site.secret.state.values[live];
    expect(await finish()).toMatchObject({ status: "held", findings: [{ code: "old-token-current" }] });
    await finish(ROTATE);
    await finish();
    expect([FIRST_TOKEN, token]).not.toContain(expectOneToken());
    expect(refusals()).toEqual([]);
  });
});

test.each([10, 100, 400])(
  "with the journal deleted %i s into a rotation, it still ends on one token",
  async (seconds) => {
    const { site, simulator, runFor, finish, expectOneToken, refusals } = setUp();
    await runFor(seconds, ROTATE);
    simulator.dynamoDb.items.delete("rotate#journal");
    expect((await finish()).status).toBe("done");
    expectOneToken();
    expect(site.tokenAt("AWSPENDING")).toBeUndefined();
    expect(refusals()).toEqual([]);
  },
);

test("a switch to another secret is rolled out without a refusal", async () => {
  const { site, simulator, reconfigure, finish, refusals } = await rotated();
  const other = simulator.secretsManager.create("other");
  other.put("FromAnotherSecret");
  reconfigure({ secretId: "other" });
  await finish();
  expect(site.gates.map((gate) => gate.tokens())).toEqual(Array(3).fill(["FromAnotherSecret"]));
  expect(refusals()).toEqual([]);
});

test.each([10, 100])("a rotation goes on when, %i s in, secretId names a copy of the old token", async (seconds) => {
  const { site, simulator, runFor, reconfigure, finish, expectOneToken, refusals } = setUp();
  await runFor(seconds, ROTATE);
  site.secret = simulator.secretsManager.create("other");
  site.secret.put(FIRST_TOKEN);
  reconfigure({ secretId: "other" });
  expect((await finish()).status).toBe("done");
  expect([expectOneToken() === FIRST_TOKEN, refusals()]).toEqual([false, []]);
});

test("an invocation that is waiting takes up a new gate and a new mode", async () => {
  const { site, clock, reconfigure, invoke, refusals } = setUp({
    gates: [{ type: "waf-rule-group" }, { type: "alb-rule" }],
  });
  const [group, rule] = site.config.gates;
  reconfigure({ gates: [group] });
  const running = site.rotate.start(ROTATE);
  await clock.advance(MINUTE);
  reconfigure({ gates: [{ ...group, mode: "count" }, rule] });
  await invoke({ ...RECONCILE, waitSeconds: 0 });
  expect((await clock.run(running)).status).toBe("done");
  expect([site.gates[0].counts(), refusals()]).toEqual([true, []]);
});

test("a value set by hand during an emergency does not stay AWSCURRENT, where Terraform would read it", async () => {
  const { site, runFor, finish, expectOneToken } = setUp({ gates: ALB });
  await runFor(10, EMERGENCY);
  site.secret.put("ByHand");
  await runFor(0, RECONCILE);
  expect(site.tokenAt("AWSCURRENT")).toBe(FIRST_TOKEN);
  await finish();
  expect([FIRST_TOKEN, "ByHand"]).not.toContain(expectOneToken());
});

test("AWSCURRENT moved back two versions, to a token that still works, does not save that token", async () => {
  const { site, runFor, finish, expectOneToken } = setUp({ gates: ALB });
  const first = site.secret.state.labels.AWSCURRENT;
  await runFor(100, ROTATE);
  site.secret.put("ByHand");
  await runFor(0, RECONCILE);
  site.secret.label("AWSCURRENT", first);
  await finish();
  expect(expectOneToken()).toBe("ByHand");
});

test("an emergency gets past a wildcard that fills a gate", async () => {
  const { site, invoke, finish, expectOneToken } = setUp({ gates: [{ type: "alb-rule", hosts: 3 }] });
  await invoke(RECONCILE);
  site.gates[0].set(["*", FIRST_TOKEN]);
  site.secret.put("ByHand");
  expect((await finish(EMERGENCY)).status).toBe("done");
  expect([FIRST_TOKEN, "ByHand"]).not.toContain(expectOneToken());
});

test("a switch that nobody saw, between a crash and a stale plan, still keeps its token through an emergency", async () => {
  const { site, clock, invoke, before, finish, refusals } = setUp({
    gates: ALB,
    distributions: 1,
    world: { deployment: 30 * MINUTE },
  });
  before("cloudfront:UpdateDistribution", () => ({ die: "after" }));
  await expect(invoke(ROTATE)).rejects.toThrow("Runtime.ExitError");
  await clock.advance(5000);
  site.send(site.distributions[0], FIRST_TOKEN);
  await finish(EMERGENCY);
  expect(refusals()).toEqual([]);
});

test("a stale read of an old AWSCURRENT is not taken for a new token", async () => {
  const { clock, before, finish, runFor, writes, gateway, expectOneToken } = setUp({ gates: ALB });
  const startedAt = clock.now();
  await finish(ROTATE);
  await finish(ROTATE);
  const [token, from] = [expectOneToken(), gateway.calls.length];
  before("secretsmanager:GetSecretValue", () => ({ staleBy: clock.now() - startedAt }));
  await runFor(0, RECONCILE);
  await finish();
  expect(expectOneToken()).toBe(token);
  expect(writes(from).join()).not.toMatch(/ModifyRule|UpdateDistribution/);
});

test.each([1, 2])("a check lost from %i of 2 gates is not restored against a forgotten distribution", async (lost) => {
  const { site, clock, runFor, finish, refusals } = setUp({ gates: [...ALB, ...ALB] });
  site.addDistribution("FORGOTTEN", FIRST_TOKEN);
  await finish(ROTATE);
  for (const gate of site.gates.slice(0, lost)) gate.set([]);
  await runFor(600, RECONCILE);
  await clock.advance(10 * MINUTE);
  expect([(await finish()).status, refusals()]).toEqual(["held", []]);
});

test("a journal from before a promotion and its rollback keeps the token that is still on the edges", async () => {
  const { site, simulator, invoke, runFor, finish, refusals, expectOneToken } = setUp({ gates: ALB });
  await runFor(10, ROTATE);
  const backup = simulator.dynamoDb.items.get("rotate#journal");
  await runFor(200, RECONCILE);
  await runFor(0, { action: "rollback" });
  expect(site.tokenAt("AWSCURRENT")).toBe(FIRST_TOKEN);
  simulator.dynamoDb.items.set("rotate#journal", backup);
  // That journal has the rotation still running, so the rollback has to be asked for again.
  await invoke({ action: "rollback" });
  await finish();
  expect([expectOneToken(), refusals()]).toEqual([FIRST_TOKEN, []]);
});
