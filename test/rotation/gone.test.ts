import { describe, expect, test } from "vitest";
import { HOUR, SECOND } from "../../lib/base/clock.ts";
import { ApiError } from "../../lib/simulator/api.ts";
import { FIRST_TOKEN, OTHER_ROLE } from "../../lib/simulator/site.ts";
import { CUT, EMERGENCY, RECONCILE, ROTATE, STATUS, seen, setUp } from "./harness.ts";

const DELETIONS = [
  ["rule group", ({ gates }) => gates[0], "gates"],
  ["web ACL", ({ gates }) => gates[1], "gates"],
  ["listener rule", ({ gates }) => gates[2], "gates"],
  ["distribution", ({ distributions }) => distributions[1], "distributions"],
];

describe.each(DELETIONS)("B2: with a %s deleted", (_, pick, list) => {
  async function deleted() {
    const context = await seen();
    const victim = pick(context.site);
    victim.delete();
    return { ...context, victim, name: expect.stringContaining(victim.id ?? victim.arn) };
  }

  test.each([EMERGENCY, ROTATE, CUT])("%o ends, and is held until the configuration drops it", async (event) => {
    const { site, finish, admitting, reconfigure, refusals, metrics, victim, name } = await deleted();
    expect(await finish(event)).toMatchObject({
      status: "held",
      findings: [{ code: "gone", resource: name }],
      report: { stage: "idle" },
    });
    expect([await admitting(FIRST_TOKEN), metrics().Held]).toEqual([[false, false, false], 1]);
    if (event !== CUT)
      expect(refusals().filter(({ loadBalancer }) => loadBalancer !== victim.loadBalancer)).toEqual([]);
    reconfigure({ [list]: site.config[list].filter((_, index) => site[list][index] !== victim) });
    expect(await finish()).toMatchObject({ status: "done", findings: [] });
  });

  test("status and a dry run answer, and show which", async () => {
    const { invoke, name } = await deleted();
    expect(await invoke(STATUS)).toMatchObject({ status: "held", findings: [{ code: "unreachable", resource: name }] });
    expect((await invoke({ ...EMERGENCY, dryRun: true })).steps.map(({ action }) => action)).toContain("switch");
    await invoke(RECONCILE);
    const { report } = await invoke(STATUS);
    expect(report[list].filter(({ state }) => state === "gone")).toMatchObject([{ id: name }]);
  });
});

test("a gate that AWS misses for less than the settle is not passed over", async () => {
  const { clock, failAlways, finish, refusals, expectOneToken } = await seen();
  const mend = failAlways(/DescribeRules/, new ApiError("RuleNotFound", "Not found"));
  clock.at(clock.now() + 70 * SECOND, mend);
  expect((await finish(EMERGENCY)).status).toBe("done");
  expectOneToken();
  expect(refusals()).toEqual([]);
});

test("a resource that was never seen is not gone, so a mistyped id stops a rotation before any write", async () => {
  const { site, clock, invoke, reconfigure, writes } = await seen();
  reconfigure({ distributions: [{ id: site.distributions[0].id }, { id: "EDGEE2" }] });
  for (let round = 0; round < 2; round++) {
    await expect(invoke(ROTATE)).rejects.toThrow(/EDGEE2.*NoSuchDistribution/);
    await clock.advance(HOUR);
  }
  expect(writes()).toEqual([]);
});

test("a distribution that is looked for in another account is not gone", async () => {
  const { invoke, reconfigure, refusals, admitting } = await seen();
  reconfigure({ distributions: [{ id: "EDGE1" }, { id: "EDGE2", roleArn: OTHER_ROLE }] });
  expect(await invoke(EMERGENCY)).toMatchObject({
    status: "held",
    findings: [{ code: "unreachable", resource: "EDGE2" }],
  });
  expect([await admitting(FIRST_TOKEN), refusals()]).toEqual([[true, true, true], []]);
});

test("B4: a disabled distribution that is not configured is named, and raises the alarm once it is enabled", async () => {
  const { site, finish, metrics, reconfigure, expectOneToken } = setUp();
  const dormant = site.addDistribution("DORMANT", FIRST_TOKEN, { enabled: false });
  expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [{ resource: "DORMANT", level: "warning" }] });
  site.send(dormant, FIRST_TOKEN);
  expect(await finish()).toMatchObject({
    status: "held",
    findings: [{ resource: "DORMANT", message: expect.stringContaining("refused") }],
  });
  expect(metrics().Held).toBe(1);

  const before = site.tokenAt("AWSCURRENT");
  await finish(ROTATE);
  await finish(ROTATE);
  expect(site.tokenAt("AWSPREVIOUS"), "the alarm stops no later rotation").not.toBe(before);
  site.distributions.push(dormant);
  reconfigure({ distributions: site.distributions.map(({ id }) => ({ id })) });
  expect((await finish()).status).toBe("done");
  expectOneToken();
});
