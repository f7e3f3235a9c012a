import { describe, expect, test } from "vitest";
import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { EMERGENCY, FORCE, RECONCILE, ROTATE, seen, setUp } from "./harness.ts";

describe("force", () => {
  test("does not cover what breaks later", async () => {
    const { site, clock, failAlways, finish, refusals } = await seen();
    failAlways(/GetWebACL/);
    clock.at(clock.now() + 30 * SECOND, () => failAlways(/UpdateDistribution/, "denied", site.distributions[1]));
    const { findings, report } = await finish({ ...EMERGENCY, force: true });
    expect([findings.at(-1).resource, report.leak.next]).toEqual(["EDGE2", "force"]);
    expect(refusals().filter(({ distribution }) => distribution.id === "EDGE2")).toEqual([]);
  });

  test("ends with its rotation", async () => {
    const { site, failAlways, finish } = await seen();
    failAlways(/GetWebACL/);
    await finish({ ...EMERGENCY, force: true });
    const token = site.tokenAt("AWSCURRENT");
    expect((await finish(EMERGENCY)).report.leak.next).toBe("force");
    expect(site.tokenAt("AWSCURRENT")).toBe(token);
  });

  test("waits again for a gate that returns before the switch", async () => {
    const { clock, failAlways, finish, refusals, expectOneToken } = await seen();
    clock.at(clock.now() + 30 * SECOND, failAlways(/GetWebACL/));
    expect((await finish({ ...EMERGENCY, force: true })).status).toBe("done");
    expectOneToken();
    expect(refusals()).toEqual([]);
  });

  test.each([
    ["distribution", /UpdateDistribution/],
    ["gate", /ModifyRule/],
  ])("waits again for a %s whose write landed from an invocation that died", async (_, action) => {
    const { gateway, invoke, runFor, failAlways, finish, refusals, clock } = await seen({
      distributions: 1,
      world: { gateLag: 74 * SECOND },
      gates: [{ type: "waf-rule-group" }, { type: "alb-rule" }],
    });
    const mend = failAlways(action);
    await finish(EMERGENCY);
    mend();
    const stop = gateway.intercept((call) => (action.test(call.action) && stop() ? { die: "after" } : undefined));
    await expect(invoke(FORCE)).rejects.toThrow();
    await clock.advance(MINUTE);
    expect((await runFor(1, RECONCILE)).findings).toEqual([]);
    expect((await finish()).status).toBe("done");
    expect(refusals()).toEqual([]);
  });

  test("as a dry run lists the steps, and forces nothing", async () => {
    const { invoke, failAlways, finish } = await seen();
    failAlways(/UpdateWebACL/);
    await finish(EMERGENCY);
    expect((await invoke({ ...FORCE, dryRun: true })).steps.map(({ action }) => action)).toContain("switch");
    expect((await invoke(RECONCILE)).steps).toEqual([]);
  });

  test("retires a token that a distribution outside the configuration sends", async () => {
    const { site, finish } = setUp();
    site.addDistribution("PREVIEW", FIRST_TOKEN);
    expect((await finish(ROTATE)).findings[0].message).toContain("--force");
    expect(await finish(FORCE)).toMatchObject({
      status: "held",
      findings: [{ resource: "PREVIEW" }],
      report: { stage: "idle" },
    });
    expect(site.admits(FIRST_TOKEN)).toBe(false);
  });

  test("waits for the gates to settle, to try a distribution again before its token is retired", async () => {
    const { site, clock, failAlways, finish, runFor, refusals, expectOneToken } = await seen();
    const mend = failAlways(/UpdateDistribution/);
    await finish(EMERGENCY);
    mend();
    site.gates[2].set([FIRST_TOKEN]);
    await clock.advance(10 * MINUTE);
    await runFor(0, FORCE);
    await finish();
    expect([expectOneToken() === FIRST_TOKEN, refusals()]).toEqual([false, []]);
  });

  test("gets an emergency past a gate with no room", async () => {
    const { invoke, finish, expectOneToken } = setUp({
      gates: [{ type: "waf-rule-group" }, { type: "alb-rule", hosts: 4 }],
    });
    await expect(invoke(EMERGENCY)).rejects.toThrow(/--force/);
    await finish({ ...EMERGENCY, force: true });
    expect(expectOneToken()).not.toBe(FIRST_TOKEN);
  });

  test("gets an emergency past an AWSCURRENT that cannot be moved, and moves it later", async () => {
    const { site, failAlways, finish, admitting, refusals, expectOneToken } = await seen();
    const mend = failAlways(/UpdateSecretVersionStage/);
    expect((await finish(EMERGENCY)).report.leak.next).toBe("force");
    await finish(FORCE);
    expect([await admitting(FIRST_TOKEN), refusals(), site.tokenAt("AWSCURRENT")]).toEqual([
      [false, false, false],
      [],
      FIRST_TOKEN,
    ]);
    mend();
    await finish();
    expect([expectOneToken() === FIRST_TOKEN, site.tokenAt("AWSPENDING")]).toEqual([false, undefined]);
  });
});
