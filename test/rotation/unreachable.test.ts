import { describe, expect, test } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { EMERGENCY, FORCE, RECONCILE, ROTATE, STATUS, seen, setUp } from "./harness.ts";

const FAILURES = ["denied", "internal"];
const ELSEWHERE = [{ type: "waf-rule-group" }, { type: "waf-web-acl", elsewhere: true }, { type: "alb-rule" }];

describe.each(FAILURES)("with a call that is always %s", (fail) => {
  describe.each([
    ["a gate that cannot be read", /GetWebACL/, ({ gates }) => gates[1]],
    ["a gate that cannot be written", /UpdateWebACL/, ({ gates }) => gates[1]],
    ["a gate whose role is gone", /AssumeRole/, ({ gates }) => gates[1], {}],
    ["a distribution that cannot be read", /GetDistribution/, ({ distributions }) => distributions[1]],
    ["a distribution that cannot be written", /UpdateDistribution/, ({ distributions }) => distributions[1]],
  ])("%s", (_, action, pick, target = undefined) => {
    async function broken() {
      const context = await seen({ gates: ELSEWHERE });
      const victim = pick(context.site);
      const mend = context.failAlways(action, fail, target ?? victim);
      return { ...context, victim, mend, resource: expect.stringContaining(victim.id ?? victim.arn) };
    }

    test("stops an emergency before it refuses anything; force goes on; and it is caught up when it returns", async () => {
      const { site, invoke, finish, refusals, admitting, metrics, expectOneToken, victim, mend, resource } =
        await broken();
      const finding = { code: "unreachable", level: "hold", resource };
      expect(await finish(EMERGENCY)).toMatchObject({
        status: "held",
        findings: [{ ...finding, message: expect.stringContaining("--force") }],
        report: { leak: { next: "force" } },
      });
      expect([refusals(), metrics().Held]).toEqual([[], 1]);
      expect((await invoke(STATUS)).findings).toMatchObject([finding]);

      // Only settings that can be read show a refusal.
      const outage = /Update/.test(action) ? [{ code: "cloudfront-refused" }] : [];
      expect(await finish(FORCE)).toMatchObject({
        status: "held",
        findings: [...outage, finding],
        report: { stage: "idle" },
      });
      expect(await admitting(FIRST_TOKEN)).toEqual(site.gates.map((gate) => gate === victim));
      const others = refusals().filter(
        (one) => one.loadBalancer !== victim.loadBalancer && one.distribution !== victim,
      );
      expect(others).toEqual([]);

      mend();
      expect(await finish()).toMatchObject({ status: "done", findings: [] });
      expect(expectOneToken()).not.toBe(FIRST_TOKEN);
    });

    test("fails a routine rotation once that has done what is safe, and the rotation ends when it returns", async () => {
      const { site, invoke, finish, refusals, expectOneToken, tokensMade, mend } = await broken();
      await expect(invoke(ROTATE)).rejects.toThrow(action);
      expect(site.gates[0].tokens()).toHaveLength(2);
      mend();
      await finish();
      expect([expectOneToken() === FIRST_TOKEN, tokensMade(), refusals()]).toEqual([false, 1, []]);
    });
  });
});

test("one gate that cannot be read stops no repair of another", async () => {
  const { site, invoke, failAlways } = await seen();
  failAlways(/GetWebACL/);
  site.gates[2].set(["stranger"]);
  await expect(invoke(RECONCILE)).rejects.toThrow(/GetWebACL/);
  expect(site.gates[2].tokens()).toEqual([FIRST_TOKEN]);
});

test("a gate whose calls hang stops a forced emergency nowhere else", async () => {
  const { gateway, finish, admitting } = await seen();
  gateway.intercept(({ action }) => (action === "wafv2:GetWebACL" ? { delay: HOUR } : undefined));
  await finish({ ...EMERGENCY, force: true });
  expect(await admitting(FIRST_TOKEN)).toEqual([false, true, false]);
});

test("a gate that something keeps undoing is named like one that cannot be written", async () => {
  const { site, gateway, finish } = await seen();
  gateway.afterWrite(({ action }) => action === "wafv2:UpdateRuleGroup" && site.gates[0].set([FIRST_TOKEN]));
  expect((await finish(EMERGENCY)).findings[0].message).toMatch(/do not stay made.*--force/);
  await finish(FORCE);
  expect(site.gates[2].tokens()).not.toContain(FIRST_TOKEN);
});

test("status answers while the secret cannot be read, and an emergency's last stages go on", async () => {
  const { site, runFor, invoke, finish, failAlways, admitting } = await seen();
  await runFor(100, EMERGENCY);
  failAlways(/GetSecretValue/);
  expect(await invoke(STATUS)).toMatchObject({
    findings: [{ code: "unreachable", resource: site.secret.arn }],
    report: { stage: "switch" },
  });
  expect((await finish()).report.leak).toEqual({ gates: [] });
  expect(await admitting(FIRST_TOKEN)).toEqual([false, false, false]);
});

test("status answers even if the secret has never been read", async () => {
  const { invoke, failAlways } = setUp();
  failAlways(/GetSecretValue/);
  expect(await invoke(STATUS)).toMatchObject({ status: "held", findings: [{ code: "unreachable" }] });
});

test("a secret with no room for a version gets a remedy that works", async () => {
  const { site, simulator, finish, reconfigure, admitting, refusals } = await seen();
  for (let count = 1; count < 100; count++) site.secret.put("filler", []);
  expect(await finish(EMERGENCY)).toMatchObject({
    findings: [{ message: expect.stringMatching(/no more versions.*copy it to a new secret/) }],
    report: { leak: { next: "mend" } },
  });
  simulator.secretsManager.create("copy").put(FIRST_TOKEN);
  reconfigure({ secretId: "copy" });
  expect((await finish()).status).toBe("done");
  expect([await admitting(FIRST_TOKEN), refusals()]).toEqual([[false, false, false], []]);
});

test("a distribution that is refused gets the current token, even if an emergency that cannot mint has revoked it", async () => {
  const { site, failAlways, invoke } = await seen();
  failAlways(/PutSecretValue/);
  site.send(site.distributions[0], "mistyped");
  await invoke(EMERGENCY);
  expect(site.sentBy(site.distributions[0])).toEqual([FIRST_TOKEN]);
});

test("a distribution that every gate refuses is given the current token, though one gate cannot take it", async () => {
  const { site, failAlways, finish, runFor } = await seen();
  await finish(EMERGENCY);
  failAlways(/UpdateWebACL/);
  site.gates[1].set(["stranger"]);
  await expect(runFor(300, RECONCILE)).rejects.toThrow("UpdateWebACL");
  failAlways(/GetWebACL/);
  site.send(site.distributions[0], FIRST_TOKEN);
  await expect(runFor(300, RECONCILE)).rejects.toThrow("GetWebACL");
  expect(site.sentBy(site.distributions[0])).toEqual([site.tokenAt("AWSCURRENT")]);
});
