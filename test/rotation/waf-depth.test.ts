import { expect, test } from "vitest";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { headerIs } from "../../lib/simulator/site-gates.ts";
import { codesOf, ROTATE, STATUS } from "./harness.ts";
import { and, not, or, pathStarts, rateLimit, untidy, wafRule } from "./shapes.ts";

const token = headerIs(FIRST_TOKEN);
const [path, open] = [pathStarts("/"), pathStarts("/open")];
const WARNED = ["too-deep-for-terraform"];

function siteWith(statement, rule) {
  const context = untidy({ gates: [{ type: "waf-web-acl" }] });
  const { site, waf, setRules, configure } = context;

  setRules([...waf.settings.Rules, wafRule("deep", 9, statement)]);
  const [gate] = site.config.gates;
  configure({ gates: [gate, { ...gate, rule }] });
  return context;
}

test.each([
  ["a scope-down NOT (token AND path)", rateLimit(not(and(token, path))), "*", WARNED],
  ["a scope-down that is already widened", rateLimit(not(and(or(token, token), path))), "*", WARNED],
  ["a named rule three levels deep", not(or(open, and(token, path))), "deep", WARNED],
  ["a scope-down NOT token", rateLimit(not(token)), "*", []],
  ["a scope-down AND of NOTs", rateLimit(and(not(token), path)), "*", []],
  ["a match that stands in an OR at the third level", and(path, not(or(token, open))), "deep", []],
  ["a rule that Terraform cannot read anyway", and(path, not(or(open, and(token, path)))), "*", []],
])("O12: before any write, status warns of Terraform's depth only where it must: %s", async (_, shape, rule, codes) => {
  expect(codesOf(await siteWith(shape, rule).invoke(STATUS))).toEqual(codes);
});

test("O12: the warning holds no rotation, and its way out ends it", async () => {
  const { site, waf, setRules, finish, refusals } = siteWith(rateLimit(not(and(token, path))), "*");
  const first = await finish(ROTATE);
  expect([first.status, codesOf(first)]).toEqual(["done", WARNED]);
  const label = {
    ...wafRule("mark", 8, headerIs(site.tokenAt("AWSCURRENT")), "Count"),
    RuleLabels: [{ Name: "edge" }],
  };
  const labelled = rateLimit(not(and({ LabelMatchStatement: { Scope: "LABEL", Key: "edge" } }, path)));
  setRules([...waf.settings.Rules.filter(({ Name }) => Name !== "deep"), label, wafRule("deep", 9, labelled)]);
  expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [] });
  const marked = waf.settings.Rules.find(({ Name }) => Name === "mark").Statement;
  expect([marked, refusals()]).toEqual([headerIs(site.tokenAt("AWSCURRENT")), []]);
});
