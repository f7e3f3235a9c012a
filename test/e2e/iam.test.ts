import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { deploy } from "./deployment/deploy.ts";
import { FIRST_RANGES } from "./deployment/feed.ts";
import { mapStatements, sidOfWidened, WIDENINGS, widen } from "./deployment/widenings.ts";
import { driveTo } from "./operator.ts";
import { knock } from "./traffic.ts";

let deployment: Awaited<ReturnType<typeof deploy>>;

beforeAll(async () => {
  deployment = await deploy();
});
afterAll(() => deployment?.stop());

const extraRanges = [];

/** For each function: work that needs its permissions, and the way back to rest once it has them again. */
const WORK = {
  rotate: {
    start: () => deployment.rotator({ action: "rotate", waitSeconds: 0 }),
    finish: () => driveTo("idle", deployment, { action: "rollback" }),
  },
  "sync-ranges": {
    start() {
      extraRanges.push(`198.19.${64 + 2 * extraRanges.length}.0/24`);
      return deployment.sync(deployment.feed.publish([...FIRST_RANGES, ...extraRanges]));
    },
    finish: () => deployment.sync({ action: "reconcile" }),
  },
};

/** The actions that MiniStack refused while `restricted` ran the work. Afterwards the function must recover. */
async function refusedActions(name, restricted) {
  const said = await restricted(() => WORK[name].start().then(({ findings }) => JSON.stringify(findings), String));
  expect(await WORK[name].finish()).toMatchObject({ status: "done", findings: [] });
  return [...new Set([...said.matchAll(/not authorized to perform: ([\w:]+)/g)].map(([, action]) => action))];
}

const changing = (sid, change) => (work) =>
  deployment.roles.withStatements((statement) => (statement.Sid === sid ? change(statement) : statement), work);

describe("MiniStack enforces the rendered policies", () => {
  // It comes first, since an authorizer that has once read its item goes on with that copy.
  test("the authorizer admits nobody without dynamodb:GetItem", async () => {
    const { site, header, roles } = deployment;
    const headers = { [header]: await site.secret.current() };
    expect((await roles.withoutAction("dynamodb:GetItem", () => knock(site, headers))).api).toMatch(/^500/);
    await expect.poll(async () => (await knock(site, headers)).api, { timeout: 60_000 }).toBe("admitted");
  });

  test.each([
    ["rotate", "elasticloadbalancing:ModifyRule"],
    ["sync-ranges", "ec2:AuthorizeSecurityGroupIngress"],
  ])("%s is refused without %s", async (name, action) => {
    expect(await refusedActions(name, (work) => deployment.roles.withoutAction(action, work))).toEqual([action]);
  });

  test("a grant on another resource is of no use", async () => {
    const elsewhere = (statement) => ({ ...statement, Resource: statement.Resource.map((arn) => `${arn}0`) });
    expect(await refusedActions("sync-ranges", changing("EditSecurityGroups", elsewhere))).toEqual([
      "ec2:AuthorizeSecurityGroupIngress",
    ]);
  });
});

describe("what MiniStack cannot enforce", () => {
  const grants = (statement) => statement.Action.map((action) => `${action} on ${statement.Resource}`);
  const statementsIn = (policies) => policies.flatMap(({ document }) => document.Statement);

  test("the roles hold what Terraform rendered, and beyond it only the widenings", async () => {
    const { stored, rendered } = deployment.roles;
    const policies = await stored();
    const isWidened = ({ Sid }) => WIDENINGS.some(({ action }) => Sid === sidOfWidened(action));
    const rest = mapStatements(policies, (statement) => (isWidened(statement) ? [] : statement));
    expect(new Set(rest)).toEqual(new Set(rendered));
    expect(statementsIn(policies).filter(isWidened).flatMap(grants).sort()).toEqual([
      "ec2:GetManagedPrefixListEntries on *",
      "ec2:ModifyManagedPrefixList on *",
      "elasticloadbalancing:ModifyRule on *",
      "wafv2:GetIPSet on arn:aws:wafv2:us-east-1:000000000000:regional/webacl/site/*",
      "wafv2:ListTagsForResource on *",
      "wafv2:UpdateIPSet on arn:aws:wafv2:us-east-1:000000000000:regional/webacl/site/*",
      "wafv2:UpdateRuleGroup on arn:aws:wafv2:us-east-1:000000000000:regional/webacl/originlock/*",
    ]);
  });

  test.each(WIDENINGS)("$action is refused unless it is widened", async ({ sid, action }) => {
    const { role } = deployment.roles.rendered.find(({ document }) =>
      document.Statement.some(({ Sid }) => Sid === sid),
    );
    const name = Object.keys(WORK).find((one) => role.includes(one));
    const unwidened = changing(sidOfWidened(action), () => []);
    expect(await refusedActions(name, unwidened)).toEqual([action]);
  });

  test("a widening cannot make up for a grant that Terraform lacks", () => {
    const lacking = mapStatements(deployment.roles.rendered, (one) => (one.Sid === "EditListenerRules" ? [] : one));
    expect(() => widen(lacking, WIDENINGS)).toThrow(/No statement EditListenerRules grants/);
  });

  test("dynamodb:LeadingKeys is ignored, so test/infra alone judges which items a role may write", async () => {
    const Condition = { "ForAllValues:StringEquals": { "dynamodb:LeadingKeys": ["another item"] } };
    const changed = (change) => refusedActions("sync-ranges", changing("WriteOwnJournalAndLease", change));
    expect(await changed((statement) => ({ ...statement, Condition }))).toEqual([]);
    expect(await changed(() => [])).toEqual(["dynamodb:PutItem"]);
  });
});
