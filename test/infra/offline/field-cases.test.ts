import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { readRecipe } from "../../../scripts/infra-docs.ts";
import { ROOT } from "../workspace.ts";
import { initialised, isOffline } from "./cloud.ts";
import { lay } from "./recipes.ts";

const manual = readFileSync(join(ROOT, "docs/terraform.md"), "utf8");
const inputs = (...lines) => `module "originlock" {\n${lines.join("\n")}\n}`;

async function site(names, more) {
  const stack = await initialised("site", ({ cwd }) => lay(cwd, names, more));
  onTestFinished(stack.remove);
  return stack;
}

describe.skipIf(!isOffline)("field cases", () => {
  test("T14: a key that was mistyped in the first apply can be corrected, and is fixed from then on", async () => {
    const stack = await site(["aws-sample"]);
    mkdirSync(stack.cloud, { recursive: true });
    const value = JSON.stringify({ HEADERVALUE: "right", OTHER: "wrong" });
    writeFileSync(join(stack.cloud, "rotated.token.json"), JSON.stringify({ id: "token", value }));
    stack.editFile("recipe00_override.tf", "HEADERVALUE", "HEADERVALEU");
    await expect(stack.apply()).rejects.toThrow(/Set existing_secret.key/);
    stack.editFile("recipe00_override.tf", "HEADERVALEU", "HEADERVALUE");
    await stack.apply();
    stack.editFile("recipe00_override.tf", "HEADERVALUE", "OTHER");
    await expect(stack.terraform("plan")).rejects.toThrow(/Put\sback.*-replace/s);
    expect(await stack.terraform("plan", "-replace=module.originlock.terraform_data.fixed_settings[0]")).toContain(
      "Plan:",
    );
  });

  test("T15: addresses that are unknown until apply can be planned", async () => {
    const address = '[format("%s/32", cidrhost("198.51.100.0/24", length(aws_eip.nat.id)))]';
    const stack = await site(
      [],
      inputs(
        "load_balancer_arn = aws_lb.main.arn",
        `web_acl = { allow_cidrs = ${address} }`,
        `security_groups = { vpc_id = aws_vpc.main.id, egress_cidrs = ${address}, extra_cidrs = ${address} }`,
      ),
    );
    expect(Object.keys(await stack.changes())).toEqual(
      expect.arrayContaining(['aws_wafv2_ip_set.allowed["IPV4"]', "aws_vpc_security_group_egress_rule.targets[0]"]),
    );
  });

  test("T16: a web ACL and the rotator let go of the rule group before it is deleted", async () => {
    const stack = await site(["own-web-acl"]);
    await stack.apply();
    stack.editFile("recipe00.tf", /\n {2}rule \{\n(.*\n)*? {2}\}\n/, "");
    writeFileSync(
      join(stack.cwd, "z_override.tf"),
      inputs("create_rule_group = false", "listeners = [{ arn = aws_lb_listener.https.arn }]"),
    );
    const log = await stack.apply();
    const deleted = log.search(/aws_wafv2_rule_group.this.*: Destroying/);
    for (const before of ["aws_wafv2_web_acl.main: Modifications complete", "rotate_config[0]: Modifications complete"])
      expect([log.includes(before), log.indexOf(before) < deleted]).toEqual([true, true]);
  });

  test("T17: whatever AWS would take over from a deployment of the same name waits for the table, which AWS refuses", async () => {
    const stack = await site(["repair"], inputs("security_groups = { vpc_id = aws_vpc.main.id }"));
    await stack.apply();
    const takesOver =
      /^aws_(sqs_queue|sns_topic|cloudwatch_(event_|metric_alarm|dashboard)|dynamodb_table_item|iam_role_policy$)/;
    const { resources } = JSON.parse(readFileSync(join(stack.cwd, "terraform.tfstate"), "utf8"));
    const instances = resources
      .filter(({ type }) => takesOver.test(type))
      .flatMap(({ type, name, instances }) => instances.map((one) => ({ ...one, type, name })));
    expect(new Set(instances.map(({ type }) => type)).size).toBe(9);
    const early = instances.filter(
      ({ dependencies = [] }) => !dependencies.includes("module.originlock.aws_dynamodb_table.this"),
    );
    expect(early.map(({ type, name }) => `${type}.${name}`)).toEqual([]);
  });

  test("T18: changing a fixed setting as the manual says never destroys an association, and ends on the second lock", async () => {
    const stack = await site(["lock"]);
    const associations = async () => {
      const log = await stack.apply();
      return [...log.matchAll(/^module\.(\w+)\.aws_wafv2_web_acl_association\S+ (Creating|Destroying)/gm)].map(
        ([, module, verb]) => `${verb} ${module}`,
      );
    };
    expect(await associations()).toEqual(["Creating originlock"]);
    lay(stack.cwd, ["lock", "second-lock"]);
    await stack.terraform("init");
    expect(await associations()).toEqual([]);
    stack.editFile("recipe01.tf", "name ", "web_acl = {}\nname ");
    expect(await associations()).toEqual(["Creating next"]);
    await stack.run("sh", "-c", /terraform state rm 'module.originlock.*/.exec(manual)[0]);
    stack.editFile("recipe00_override.tf", /\n +web_acl .*/, "");
    expect(await associations()).toEqual([]);

    rmSync(join(stack.cwd, "recipe00_override.tf"));
    stack.editFile("backdrop.tf", /module "originlock" \{\n(.*\n)*?\}/, "");
    stack.editFile("backdrop.tf", /module\.originlock/g, "module.next");
    rmSync(join(stack.cwd, "recipe02_override.tf"));
    expect(await associations()).toEqual([]);
    const state = await stack.state();
    expect(state.one("aws_wafv2_web_acl_association.this[0]").web_acl_arn).toBe(
      state.one("aws_wafv2_web_acl.this[0]").arn,
    );
  });

  test("T20: the manual's command shows a change to an origin, and no token", async () => {
    const stack = await site(
      [],
      readRecipe("wiring").split("\n\nresource")[0].replace("aws_lb.main.dns_name", '"a.example"'),
    );
    await stack.apply();
    stack.editFile("recipe00_override.tf", "a.example", "b.example");
    const shown = await stack.run("sh", "-c", /terraform plan -out=plan &&.*\n.*/.exec(manual)[0]);
    expect(shown).toMatch(/"before".*a\.example.*"after".*b\.example/s);
    expect(shown).not.toContain("offlinetoken");
  });
});
