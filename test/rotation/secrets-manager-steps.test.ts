import { expect, test } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { ALB, EMERGENCY, RECONCILE, ROTATE, setUp } from "./harness.ts";

const VERSION = "5f0c2b1e-7a34-4d8e-9b61-0c3d2e1f4a5b";
const STEPS = ["createSecret", "setSecret", "testSecret", "finishSecret"];

/** RotateSecret lists the version under AWSPENDING before it has a value. */
function rotating(spec = {}) {
  const context = setUp(spec);
  const { secret } = context.site;
  const begin = () => secret.label("AWSPENDING", VERSION);
  const step = (Step, more = {}) =>
    context.invoke({
      Step,
      SecretId: secret.arn,
      ClientRequestToken: VERSION,
      RotationToken: "sensitive-proof",
      ...more,
    });
  const steps = async (...names) => {
    for (const name of names) await step(name);
  };
  begin();
  return { ...context, begin, step, steps, labels: () => secret.state.labels };
}

test("each of the four steps does its own part, and reconcile does the rest", async () => {
  const { site, simulator, gateway, step, labels, writes, finish, expectOneToken, refusals } = rotating();
  await step("createSecret");
  expect(writes().map(({ request }) => JSON.parse(request.body))).toMatchObject([
    { ClientRequestToken: VERSION, RotationToken: "sensitive-proof" },
  ]);
  const token = site.tokenAt("AWSPENDING");

  await step("setSecret");
  expect(
    site.gates.flatMap(({ loadBalancer }) =>
      simulator.traffic.direct(loadBalancer, { host: "a.example.com", headers: { "x-origin-token": token } }),
    ),
  ).toEqual(Array(12).fill("served"));
  expect(site.tokenAt("AWSCURRENT")).toBe(FIRST_TOKEN);

  const from = gateway.calls.length;
  await step("testSecret");
  expect(gateway.calls.slice(from).filter(({ isWrite }) => isWrite)).toEqual([]);

  expect((await step("finishSecret")).status).toBe("waiting");
  expect(labels()).toMatchObject({ AWSCURRENT: VERSION, AWSPENDING: VERSION });
  expect(site.distributions.map((one) => [site.sentBy(one), one.statusAt(simulator.clock.now())])).toEqual(
    Array(2).fill([[token], "InProgress"]),
  );

  await finish();
  expect(expectOneToken()).toBe(token);
  expect(refusals()).toEqual([]);
  expect(simulator.logs.join()).not.toContain("sensitive-proof");
});

test("steps may repeat, or restart from the first, even after the end", async () => {
  const { steps, finish, tokensMade, labels, expectOneToken, refusals } = rotating({ gates: ALB });
  await steps(
    "createSecret",
    "createSecret",
    "setSecret",
    "createSecret",
    "setSecret",
    "setSecret",
    "testSecret",
    ...STEPS,
    ...STEPS,
  );
  await finish();
  await steps(...STEPS);
  expectOneToken();
  expect([tokensMade(), labels().AWSCURRENT]).toEqual([1, VERSION]);
  expect(refusals()).toEqual([]);
});

test("a step that runs out of time throws, and goes on when it is sent again", async () => {
  const { site, clock, step, steps, labels } = rotating();
  site.rotate.timeout = MINUTE;
  await step("createSecret");
  await expect(step("testSecret")).rejects.toThrow(/Send setSecret first/);
  await expect(step("setSecret")).rejects.toThrow(/setSecret is not finished.*settle/);
  await clock.advance(MINUTE);
  await steps("setSecret", "testSecret", "finishSecret");
  expect(labels().AWSCURRENT).toBe(VERSION);
});

test("reconcile leaves promotion to finishSecret, but finishes a rotation that Secrets Manager gave up", async () => {
  const { site, steps, invoke, finish, labels, expectOneToken } = rotating({ gates: ALB });
  await steps("createSecret", "setSecret");
  expect((await invoke(RECONCILE)).status).toBe("waiting");
  expect(site.tokenAt("AWSCURRENT")).toBe(FIRST_TOKEN);
  await finish();
  expectOneToken();
  expect(labels().AWSCURRENT).toBe(VERSION);
});

test("an emergency supersedes it: every later step throws, and no AWSPENDING is left", async () => {
  const { site, step, steps, finish, labels, expectOneToken, refusals } = rotating();
  await steps("createSecret", "setSecret");
  const superseded = site.tokenAt("AWSPENDING");
  await finish(EMERGENCY);
  for (const name of STEPS) await expect(step(name)).rejects.toThrow(/superseded/);
  expect([FIRST_TOKEN, superseded]).not.toContain(expectOneToken());
  expect(labels().AWSPENDING).toBeUndefined();
  expect(refusals()).toEqual([]);
});

test("a step that is waiting throws when an emergency supersedes it", async () => {
  const { site, clock, step, runFor } = rotating();
  await step("createSecret");
  const waiting = site.rotate.start({ Step: "setSecret", SecretId: site.secret.arn, ClientRequestToken: VERSION });
  await clock.advance(10_000);
  await runFor(0, EMERGENCY);
  await expect(clock.run(waiting)).rejects.toThrow(/superseded/);
});

test("createSecret during another rotation throws, leaves no stray AWSPENDING, and works later", async () => {
  const { begin, step, steps, runFor, finish, labels, tokensMade } = rotating({ gates: ALB });
  await runFor(10, ROTATE);
  begin();
  await expect(step("createSecret")).rejects.toThrow(/another rotation/);
  await finish();
  expect([labels().AWSPENDING, tokensMade()]).toEqual([undefined, 1]);
  await steps(...STEPS);
  expect(labels().AWSCURRENT).toBe(VERSION);
});

test("with the journal lost between steps, the same version is finished", async () => {
  const { simulator, steps, finish, labels, expectOneToken, refusals } = rotating();
  await steps("createSecret", "setSecret");
  simulator.dynamoDb.items.delete("rotate#journal");
  await steps("testSecret", "finishSecret");
  await finish();
  expectOneToken();
  expect(labels().AWSCURRENT).toBe(VERSION);
  expect(refusals()).toEqual([]);
});

test("a rollback afterwards does not leave AWSPENDING on the abandoned version", async () => {
  const { steps, finish, labels, expectOneToken } = rotating({ gates: ALB });
  await steps(...STEPS);
  await finish({ action: "rollback" });
  expect([expectOneToken(), labels().AWSPENDING]).toEqual([FIRST_TOKEN, undefined]);
});

test.each([undefined, FIRST_TOKEN, "temporary"])(
  "R12: testSecret alone checks access and changes nothing, then or later (value: %s)",
  async (value) => {
    const { site, gateway, step, invoke, writes } = rotating();
    if (value) site.secret.put(value, ["AWSPENDING"], VERSION);
    await step("testSecret");
    expect((await invoke(RECONCILE)).status).toBe("done");
    expect(writes()).toEqual([]);
    gateway.intercept(({ action }) => (action === "wafv2:GetRuleGroup" ? { fail: "denied" } : undefined));
    await expect(step("testSecret")).rejects.toThrow(/GetRuleGroup/);
  },
);

test("a step for another secret, or out of order, or during a pause, is refused before any write", async () => {
  const { step, invoke, writes } = rotating();
  const SecretId = "arn:aws:secretsmanager:us-east-1:111122223333:secret:originlock-ZZZZZZ";
  await expect(step("createSecret", { SecretId })).rejects.toThrow(/"secretId" is/);
  await expect(step("finishSecret")).rejects.toThrow(/Send createSecret first/);
  await invoke({ action: "pause" });
  await expect(step("createSecret")).rejects.toThrow(/paused/);
  expect(writes()).toEqual([]);
});

test("the configuration may name the secret while the event gives its ARN", async () => {
  const { step, reconfigure, tokensMade } = rotating();
  reconfigure({ secretId: "originlock" });
  await step("createSecret");
  expect(tokensMade()).toBe(1);
});

test("a superseded version is not taken up again once the journal is lost", async () => {
  const { simulator, step, steps, finish } = rotating({ gates: ALB });
  await steps("createSecret", "setSecret");
  await finish(EMERGENCY);
  simulator.dynamoDb.items.delete("rotate#journal");
  await expect(step("createSecret")).rejects.toThrow(/superseded/);
});

test("a value set by hand afterwards does not leave AWSPENDING behind, blocking the next rotation", async () => {
  const { site, steps, finish, runFor, labels } = rotating({ gates: ALB });
  await steps(...STEPS);
  await finish();
  site.secret.put("ByHand");
  await runFor(0, RECONCILE);
  expect(labels().AWSPENDING).toBeUndefined();
});
