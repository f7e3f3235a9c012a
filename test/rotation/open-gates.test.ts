import { describe, expect, test } from "vitest";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { tokenRule, visibility } from "../../lib/simulator/site-gates.ts";
import { CUT, EMERGENCY, ROTATE, setUp } from "./harness.ts";

describe("B5: a web ACL", () => {
  const counting = tokenRule([FIRST_TOKEN], "Count");
  const labelled = { ...counting, RuleLabels: [{ Name: "no-token" }] };
  const byLabel = (action) => ({
    Name: "by-label",
    Priority: 9,
    Statement: { LabelMatchStatement: { Scope: "LABEL", Key: "no-token" } },
    Action: { [action]: {} },
    ...visibility("by-label"),
  });
  function withRules(Rules) {
    const context = setUp({ gates: [{ type: "waf-web-acl" }] });
    const acl = context.simulator.waf.entities.get(context.site.gates[0].arn);
    acl.replace({ ...acl.settings, Rules });
    return context;
  }

  test.each([
    ["whose rule only counts", [counting]],
    ["whose rule's label blocks nothing", [labelled, byLabel("Count")]],
    ["that allows the token and everyone else", [tokenRule([FIRST_TOKEN], "Allow")]],
  ])("%s is a warning in routine work, and holds an emergency until it blocks", async (_, rules) => {
    const { site, finish, expectOneToken } = withRules(rules);
    expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [{ code: "gate-open", level: "warning" }] });
    for (const event of [EMERGENCY, CUT]) {
      expect(await finish(event)).toMatchObject({
        status: "held",
        findings: expect.arrayContaining([expect.objectContaining({ code: "gate-open", level: "hold" })]),
        report: { leak: { gates: [{ because: "admits anyone" }], next: "mend" } },
      });
    }
    site.gates[0].set(site.gates[0].tokens(), false);
    expect((await finish()).status).toBe("done");
    expectOneToken();
  });

  test("that blocks by the rule's label is not open", async () => {
    expect(await withRules([labelled, byLabel("Block")]).finish(EMERGENCY)).toMatchObject({
      status: "done",
      findings: [],
    });
  });
});

test("a rule group that the configuration has count holds no emergency, and the report says that it admits anyone", async () => {
  const { finish } = setUp({ gates: [{ type: "waf-rule-group", startsAs: "count", mode: "count" }] });
  expect(await finish(EMERGENCY)).toMatchObject({
    status: "done",
    report: { leak: { gates: [{ because: "admits anyone" }] } },
  });
});
