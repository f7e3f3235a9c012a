import { afterAll, describe, expect, test } from "vitest";
import { parseSyncConfig } from "../../../lib/ranges/config.ts";
import { parseRotationConfig } from "../../../lib/rotation/config.ts";
import { applied, isOffline } from "./cloud.ts";

const forwarding = (state) => state.all("aws_lb_listener_rule").filter(({ action }) => action[0].type === "forward");
const valuesOf = ({ condition }, kind) => condition.flatMap((one) => one[kind].flatMap(({ values }) => values));
const gateArns = (state) => parseRotationConfig(state.config("rotate")).gates.map(({ arn }) => arn);

const stack = isOffline && (await applied("infra/examples/new-site"));

describe.skipIf(!isOffline)("the example new-site", () => {
  afterAll(() => stack.remove());

  test("T9 takes one apply, after which both configurations parse and name what it made", async () => {
    const state = await stack.state();
    const gates = [...state.all("aws_wafv2_rule_group"), ...state.all("aws_lb_listener_rule")];
    expect(gateArns(state).sort()).toEqual(gates.map(({ arn }) => arn).sort());
    expect(state.config("rotate").distributions[0].id).toBe(state.one("metered[0]").id);
    expect(parseSyncConfig(state.config("sync-ranges")).targets[0].loadBalancerArn).toBe(state.one("aws_lb.this").arn);
  });

  test("T1 plans nothing after a rotation", async () => {
    expect(await stack.rotateBehindItsBack()).toContain("changed aws_lb_listener_rule");
    expect(await stack.changes()).toEqual({});
  });

  test("takes a new host in mid-rotation, with both tokens, and keeps the certificates' proofs", async () => {
    const hosts = ["www", "shop"];
    const changes = await stack.changes({ hosts });
    expect(changes['aws_acm_certificate.this["edge"]'].actions).toEqual(["create", "delete"]);
    expect(changes).not.toHaveProperty(['aws_route53_record.proof["www.example.com"]']);

    const log = await stack.apply({ hosts });
    const state = await stack.state();
    const rules = forwarding(state);
    expect(rules.flatMap((rule) => valuesOf(rule, "host_header")).sort()).toEqual([
      "shop.example.com",
      "www.example.com",
    ]);
    const current = state.one("aws_secretsmanager_secret_version.current[0]").secret_string;
    for (const rule of rules) expect(valuesOf(rule, "http_header").sort()).toEqual([current, "theoldtoken"].sort());
    expect(gateArns(state)).toEqual(expect.arrayContaining(rules.map(({ arn }) => arn)));
    expect(log).not.toMatch(new RegExp(`${current}|theoldtoken`));
    // A gate that is gone holds the rotator.
    expect(log.indexOf('preview.example.com with token"]: Destroying')).toBeGreaterThan(
      log.indexOf("rotate_config[0]: Modifications complete"),
    );
    await stack.apply();
  });

  test("takes a changed route, at a priority that the old rule does not hold", async () => {
    stack.editFile("main.tf", "/api/*", "/v2/*");
    const changes = await stack.changes();
    const [added, removed] = ["v2", "api"].map(
      (path) => changes[`aws_lb_listener_rule.forward["route /${path}/* with token"]`],
    );
    expect([added.actions, removed.actions]).toEqual([["create"], ["delete"]]);
    expect(added.after.priority).not.toBe(removed.before.priority);
  });

  test("keeps the tokens rule a gate behind WAF alone, so that the rules can check again", async () => {
    await stack.apply({ gate: "waf" });
    const state = await stack.state();
    expect(forwarding(state).flatMap((rule) => valuesOf(rule, "http_header"))).toEqual([]);
    expect(gateArns(state)).toEqual([state.one("aws_wafv2_rule_group.this").arn, state.one("rule.tokens").arn]);
    await stack.apply({ gate: "alb-rule" });
    expect((await stack.state()).all("aws_wafv2_web_acl")).toEqual([]);
    await stack.apply();
  });

  test("puts back weights that were changed outside, unless external_weights is set", async () => {
    const shiftWeights = () =>
      stack.editCloud("aws_lb_listener_rule", ({ action }) => {
        for (const group of action[0].forward[0]?.target_group ?? []) group.weight = 7;
      });
    shiftWeights();
    expect(Object.keys(await stack.changes())).toHaveLength(3);
    stack.editFile("main.tf", "deletion_protection =", "external_weights = true\ndeletion_protection =");
    await stack.apply();
    shiftWeights();
    expect(await stack.changes()).toEqual({});
  });

  test("moves to a flat rate as the docs say, keeping the distribution and the plan's web ACL", async () => {
    const distribution = (kind) => `module.site.aws_cloudfront_distribution.${kind}[0]`;
    stack.editFile("main.tf", "deletion_protection =", "flat_rate = true\ndeletion_protection =");
    await stack.run("terraform", "state", "mv", distribution("metered"), distribution("flat_rate"));
    await stack.run("terraform", "state", "rm", "module.site.terraform_data.pricing");
    stack.editCloud("aws_cloudfront_distribution", (resource) => {
      resource.web_acl_id = "arn:aws:wafv2:us-east-1:123456789012:global/webacl/plan/1";
    });
    expect(Object.keys(await stack.changes())).toEqual(["terraform_data.pricing"]);
  });

  test("can be destroyed", async () => {
    expect(await stack.terraform("destroy", "-auto-approve")).toContain("Destroy complete");
  });
});
