import { appendFileSync, copyFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { applied, dependenciesOf, isOffline } from "./cloud.ts";
import { writeRuleGroup } from "./live-site.ts";

const stack = isOffline && (await applied("infra/examples/existing-alb"));

const EXTRA_RANGE = 'ports = [80], extra_cidrs = ["203.0.113.0/24"]';

function applyEdit(from, to) {
  stack.editFile("main.tf", from, to);
  return stack.apply();
}

describe.skipIf(!isOffline)("the example existing-alb, in mid-rotation", () => {
  afterAll(() => stack.remove());

  test("T1 plans nothing; and then, for a new read timeout, only that", async () => {
    stack.editCloud("aws_wafv2_rule_group", (group) => writeRuleGroup(group, "thefirsttoken", "count"));
    expect(await stack.rotateBehindItsBack()).toContain("changed aws_wafv2_rule_group");
    expect(await stack.changes()).toEqual({});
    stack.editFile("site.tf", /(origin_read_timeout += )30/, "$145");
    const changes = await stack.changes();
    expect(Object.keys(changes)).toEqual(["aws_cloudfront_distribution.main"]);
    const { before, after } = changes["aws_cloudfront_distribution.main"];
    before.origin[0].custom_origin_config[0].origin_read_timeout = 45;
    expect(after).toEqual(before);
    await stack.apply();
  });

  test("attaches only groups that have been filled", () => {
    expect(dependenciesOf(stack, "aws_lb", "main")).toContain("aws_lambda_invocation.fill_groups");
  });

  test("starts no schedule or subscription before the configuration exists", () => {
    const [rotate, sync] = ["rotate", "sync_ranges"].map((name) => `aws_dynamodb_table_item.${name}_config`);
    expect(dependenciesOf(stack, "aws_cloudwatch_event_target", "this")).toEqual(
      expect.arrayContaining([rotate, sync]),
    );
    expect(dependenciesOf(stack, "aws_sns_topic_subscription", "ranges")).toContain(sync);
  });

  test("takes a new mode to the rotator, and leaves the rule group to it", async () => {
    const changes = await stack.changes({ mode: "block" });
    expect(Object.keys(changes).sort()).toEqual([
      "aws_dynamodb_table_item.rotate_config[0]",
      "aws_lambda_invocation.reconcile_rotation[0]",
    ]);
    expect(changes["aws_dynamodb_table_item.rotate_config[0]"].after.item).toContain('mode\\":\\"block');
    expect(changes["aws_lambda_invocation.reconcile_rotation[0]"].after.triggers).not.toEqual(
      changes["aws_lambda_invocation.reconcile_rotation[0]"].before.triggers,
    );
  });

  test.each([
    ["reconcile_rotation", "rotate_config", () => stack.apply({ mode: "block" }), () => stack.apply()],
    [
      "reconcile_ranges",
      "sync_ranges_config",
      () => applyEdit("ports = [80]", EXTRA_RANGE),
      () => applyEdit(EXTRA_RANGE, "ports = [80]"),
    ],
  ])("T11 runs %s after a new %s is stored, in one apply", async (invocation, item, ...changes) => {
    for (const change of changes) {
      const log = await change();
      const stored = log.indexOf(`${item}[0]: Modifications complete`);
      expect(stored).toBeGreaterThan(0);
      expect(log.indexOf(`${invocation}[0]: Creating`)).toBeGreaterThan(stored);
    }
    expect(await stack.changes()).toEqual({});
  });

  test("upgrades the functions without touching the distribution", async () => {
    appendFileSync(join(stack.root, "dist/rotate.zip"), "a newer build");
    expect(Object.keys(await stack.changes())).toEqual(["aws_lambda_function.this"]);
  });

  test("keeps the rotated rule through a change to the tags and the web ACL", async () => {
    stack.editFile(
      "main.tf",
      /web_acl += \{\}/,
      'web_acl = { allow_cidrs = ["198.51.100.0/24"] }\ntags = { team = "edge" }',
    );
    await stack.apply();
    const group = (await stack.state()).one("aws_wafv2_rule_group.this");
    expect(group.tags).toEqual({ team: "edge" });
    expect(JSON.stringify(group.rule)).toContain("theoldtoken");
  });

  test("T6 switches Secrets Manager's rotation on after the first token, the permission and a working role", async () => {
    stack.editFile("main.tf", "web_acl =", 'rotation_driver = "secrets-manager"\nweb_acl =');
    await stack.apply();
    expect(dependenciesOf(stack, "aws_secretsmanager_secret_rotation", "this")).toEqual(
      expect.arrayContaining([
        "aws_lambda_invocation.first_token",
        "aws_lambda_permission.secrets_manager",
        "aws_lambda_invocation.reconcile_rotation",
      ]),
    );
  });

  test("gives up a group only after the others are refilled and the load balancer has let go", async () => {
    stack.editFile("main.tf", "ports = [80]", "ports = [80], count = 1");
    const log = await stack.apply();
    const steps = ["fill_groups[0]: Creation complete", "aws_lb.main: Modifying", "cloudfront[1]: Destroying"];
    const positions = steps.map((step) => log.indexOf(step));
    expect(positions).not.toContain(-1);
    expect(positions).toEqual(positions.toSorted((a, b) => a - b));
  });

  test("T9 takes, in one apply, inputs that refer to resources which read its outputs", async () => {
    copyFileSync(join(import.meta.dirname, "entangled.tf"), join(stack.cwd, "entangled.tf"));
    const inputs = [
      "listener_rules = [{ arn = aws_lb_listener_rule.api.arn }]",
      "rule_groups = [{ arn = module.second_group.arn, role_arn = module.remote_role.arn }]",
      "existing_security_groups = [{ group_ids = [aws_security_group.old.id], load_balancer_arn = aws_lb.main.arn, role_arn = module.remote_role.arn }]",
      'probes = [{ type = "site", url = format("https://%s/", aws_cloudfront_distribution.main.domain_name) }]',
      "alarm_topic_arns = [aws_sns_topic.pager.arn]",
      "reconcile_on_change = true",
    ];
    stack.editFile("main.tf", "web_acl =", `${inputs.join("\n")}\nweb_acl =`);
    stack.editFile("main.tf", "count = 1", "count = 2, extra_cidrs = [terraform_data.nat_address.output]");
    await stack.terraform("init");
    await stack.apply();
    expect((await stack.state()).config("rotate").gates).toHaveLength(3);
    expect(await stack.changes()).toEqual({});
  });

  test("can be destroyed", async () => {
    expect(await stack.terraform("destroy", "-auto-approve")).toContain("Destroy complete");
  });
});
