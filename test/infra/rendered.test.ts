import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseSyncConfig } from "../../lib/ranges/config.ts";
import { parseRotationConfig } from "../../lib/rotation/config.ts";
import { parseRotationEvent } from "../../lib/rotation/event.ts";
import { statementsOf } from "./iam.ts";
import { render } from "./render.ts";
import { ROOT } from "./workspace.ts";

const ROLE = "arn:aws:iam::444455556666:role/remote";
const LOAD_BALANCER = "arn:aws:elasticloadbalancing:us-east-1:111122223333:loadbalancer/app/web/1";
const LISTENER_RULE = "arn:aws:elasticloadbalancing:us-east-1:111122223333:listener-rule/app/web/1/2/3";
const WEB_ACL = "arn:aws:wafv2:us-east-1:444455556666:regional/webacl/web/acl-id";
const IP_SET = "arn:aws:wafv2:us-east-1:444455556666:global/ipset/edge/1";
const SECRET = "arn:aws:secretsmanager:us-east-1:111122223333:secret:team/origin-AbCdEf";
const BOUNDARY = "arn:aws:iam::111122223333:policy/boundary";
const KEY = "arn:aws:kms:us-east-1:111122223333:key/1";
const AWKWARD_ORIGIN = 'the "alb" \\ é';

const LISTENER = "arn:aws:elasticloadbalancing:us-east-1:111122223333:listener/app/apps/1/2";

const [TABLE_KEY, LOGS_KEY] = [2, 3].map((digit) => KEY.replace(/1$/, `${digit}`.repeat(36)));
const vpc = { subnet_ids: ["subnet-1"], security_group_ids: ["sg-9"] };
const role_path = "/platform/edge/";

const { least, most, guarded, authorizer, remote } = await render({
  guarded: {
    variables: {
      name: "a-name-of-thirty-two-characters1",
      distributions: [{ id: "E1" }],
      verifiers: [{ name: "app" }],
      security_groups: { vpc_id: "vpc-1" },
      reconcile_on_change: true,
      role_path,
      rotator_vpc: vpc,
      sync_vpc: vpc,
      kms_key_arn: KEY.replace(/1$/, "1".repeat(36)),
      table_kms_key_arn: TABLE_KEY,
      logs_kms_key_arn: LOGS_KEY,
    },
    overrides: { "data.aws_region.current": { region: "ap-southeast-7" } },
  },
  authorizer: {
    source: "./modules/authorizer",
    // biome-ignore lint/suspicious/noTemplateCurlyInString: Terraform fills it in.
    variables: { name: "check", verifier: "${run.guarded.verifiers.app}", role_path, vpc, logs_kms_key_arn: LOGS_KEY },
  },
  remote: {
    source: "./modules/remote-role",
    variables: { trusted_role_arns: [ROLE], gate_arns: [WEB_ACL], role_path },
  },
  least: { variables: { distributions: [{ id: "E1" }], security_groups: { vpc_id: "vpc-1", count: 1 } } },
  most: {
    variables: {
      name: "a-name-of-thirty-two-characters1",
      header_name: "X-Origin-Verify",
      mode: "count",
      distributions: [{ id: "E1", origin_ids: [AWKWARD_ORIGIN], role_arn: ROLE }],
      existing_secret: { arn: SECRET },
      kms_key_arn: KEY,
      web_acl_rules: [{ arn: WEB_ACL, rule: "check", role_arn: ROLE }],
      listener_rules: [{ arn: LISTENER_RULE }],
      listeners: [{ arn: LISTENER }],
      discover_checks: false,
      rotation_driver: "secrets-manager",
      reconcile_on_change: true,
      discover_distributions: false,
      timing: { settle_seconds: 1, drain_seconds: 2, overlap_seconds: 3, poll_seconds: 4, lease_seconds: 50 },
      probes: [
        { type: "site", url: "https://example.com/" },
        {
          type: "origin",
          url: "https://origin.example.com/",
          host: "example.com",
          refused_status: 404,
          timeout_seconds: 2,
        },
      ],
      rotator_vpc: { subnet_ids: ["subnet-1"], security_group_ids: ["sg-9"] },
      range_services: ["CLOUDFRONT"],
      retire_after_seconds: 7,
      existing_security_groups: [
        {
          group_ids: ["sg-1", "sg-2"],
          ports: [80, 443],
          ipv6: false,
          rules_per_group: 200,
          services: ["S3"],
          regions: ["GLOBAL"],
          extra_cidrs: [" 2001:DB8::/32 ", "198.51.100.7"],
          load_balancer_arn: LOAD_BALANCER,
          adopt: true,
        },
      ],
      waf_ip_sets: [{ arn: IP_SET, services: ["API_GATEWAY"], regions: ["us-east-2"], adopt: true, role_arn: ROLE }],
      prefix_lists: [
        { id: "pl-1", region: "eu-west-1", services: ["EC2"], regions: ["sa-east-1"], extra_cidrs: ["192.0.2.0/24"] },
      ],
      permissions_boundary_arn: BOUNDARY,
      tags: { team: "edge" },
    },
  },
});

describe("the configuration", () => {
  test("has the functions' own defaults when the inputs are left out", () => {
    const { secretId, gates } = least.config("rotate");
    const bare = { secretId, distributions: [{ id: "E1" }], gates: [{ type: "waf-rule-group", arn: gates[0].arn }] };
    expect(parseRotationConfig(least.config("rotate"))).toEqual(parseRotationConfig(bare));
    expect(parseSyncConfig(least.config("sync-ranges"))).toEqual(
      parseSyncConfig({ targets: [{ type: "security-groups", groupIds: ["sg-0a"] }] }),
    );
  });

  test("carries every input of the rotator through its parser", () => {
    expect(parseRotationConfig(most.config("rotate"))).toMatchObject({
      secretId: SECRET,
      headerName: "X-Origin-Verify",
      distributions: [{ id: "E1", originIds: [AWKWARD_ORIGIN], roleArn: ROLE }],
      gates: [
        { type: "waf-rule-group", mode: "count" },
        { type: "waf-web-acl", arn: WEB_ACL, rule: "check", roleArn: ROLE },
        { type: "alb-rule", arn: LISTENER_RULE },
        { type: "alb-listener", arn: LISTENER },
      ],
      discoverChecks: false,
      discoverDistributions: false,
      timing: { settleSeconds: 1, drainSeconds: 2, overlapSeconds: 3, pollSeconds: 4, leaseSeconds: 50 },
      probes: [{ type: "site" }, { type: "origin", host: "example.com", refusedStatus: 404, timeoutSeconds: 2 }],
    });
  });

  test("carries every input of the sync through its parser", () => {
    expect(parseSyncConfig(most.config("sync-ranges"))).toMatchObject({
      services: ["CLOUDFRONT"],
      retireAfterSeconds: 7,
      targets: [
        {
          groupIds: ["sg-1", "sg-2"],
          ports: [80, 443],
          ipv6: false,
          rulesPerGroup: 200,
          services: ["S3"],
          regions: ["GLOBAL"],
          extraCidrs: ["2001:db8::/32", "198.51.100.7/32"],
          loadBalancerArn: LOAD_BALANCER,
          adopt: true,
        },
        {
          type: "waf-ip-set",
          arn: IP_SET,
          services: ["API_GATEWAY"],
          regions: ["us-east-2"],
          adopt: true,
          roleArn: ROLE,
        },
        {
          type: "prefix-list",
          prefixListId: "pl-1",
          region: "eu-west-1",
          services: ["EC2"],
          regions: ["sa-east-1"],
          extraCidrs: ["192.0.2.0/24"],
        },
      ],
    });
  });
});

describe("the resources", () => {
  test("start the rule group counting, though the mode is block, with room for three tokens", () => {
    const { rule, capacity } = least.one("aws_wafv2_rule_group.this");
    expect(least.config("rotate").gates[0]).toMatchObject({ mode: "block", rule: rule[0].name });
    expect(rule[0].action[0]).toMatchObject({ count: [{}], block: [] });
    expect(capacity).toBeGreaterThanOrEqual(3 * (2 + 10));
  });

  test("T2 include no version of the secret", () => {
    expect(least.all("aws_secretsmanager_secret")).toHaveLength(1);
    expect(least.all("aws_secretsmanager_secret_version")).toEqual([]);
  });

  test("T5 give each invoke permission a source", () => {
    const permissions = [least, most].flatMap((state) => state.all("aws_lambda_permission"));
    expect(new Set(permissions.map(({ principal }) => principal)).size).toBe(3);
    for (const { source_arn } of permissions) expect(source_arn).toMatch(/^arn:aws:/);
  });

  test("T6 retry a new role's delay in each invocation of an apply, and bound its wait", () => {
    const events = least.all("aws_lambda_invocation").map(({ input }) => JSON.parse(input));
    expect(events).toHaveLength(4);
    for (const event of events) expect(event).toMatchObject({ awaitPermissions: true, waitSeconds: 120 });
  });

  test("T8 reserve no concurrency", () => {
    expect(least.all("aws_lambda_function").map((one) => one.reserved_concurrent_executions)).toEqual([null, null]);
  });

  test("send each function's failed events to the queue", () => {
    const destinations = most
      .all("aws_lambda_function_event_invoke_config")
      .map(({ destination_config }) => destination_config[0].on_failure[0].destination);
    expect(destinations).toEqual(Array(2).fill(most.one("aws_sqs_queue.failed_events").arn));
  });

  test("all carry the tags, and every role the boundary", () => {
    expect(most.all("aws_iam_role").map((role) => role.permissions_boundary)).toEqual([BOUNDARY, BOUNDARY]);
    const taggable = most.resources.filter(({ mode, values }) => mode === "managed" && "tags" in values);
    expect(taggable.filter(({ values }) => values.tags?.team !== "edge").map(({ address }) => address)).toEqual([]);
  });

  test("let only the rotator use the key and join the VPC", () => {
    const [rotate, sync] = ["rotate", "sync-ranges"].map((name) =>
      JSON.stringify(statementsOf(most, `a-name-of-thirty-two-characters1-${name}-us-east-1`)),
    );
    for (const grant of [KEY, "ec2:CreateNetworkInterface"]) {
      expect([rotate.includes(grant), sync.includes(grant)]).toEqual([true, false]);
    }
    expect(most.all("aws_lambda_function").map(({ vpc_config }) => vpc_config.length)).toEqual([1, 0]);
  });

  test("keep within the lengths that AWS allows, with the longest name", () => {
    const longest = (type, key) => Math.max(...most.all(type).map((values) => values[key].length));
    const longestRegion = "ap-southeast-7".length - "us-east-1".length;
    expect(longest("aws_iam_role", "name") + longestRegion).toBeLessThanOrEqual(64);
    expect(longest("aws_lambda_function", "function_name")).toBeLessThanOrEqual(64);
    expect(longest("aws_cloudwatch_event_rule", "name")).toBeLessThanOrEqual(64);
    expect(longest("aws_cloudwatch_metric_alarm", "alarm_description")).toBeLessThanOrEqual(1024);
    expect(most.one("rotate[0].aws_iam_role_policy.base").policy.length).toBeLessThanOrEqual(2200);
  });

  test("point each alarm at its own entry in the runbook", () => {
    const runbook = readFileSync(join(ROOT, "docs/runbook.md"), "utf8");
    const headings = [...runbook.matchAll(/^#+ `?([\w-]+)`?$/gm)].map(([, heading]) => heading);
    for (const { alarm_name, alarm_description } of least.all("aws_cloudwatch_metric_alarm")) {
      const suffix = alarm_name.replace("originlock-", "");
      expect(alarm_description).toContain(`docs/runbook.md#${suffix}`);
      expect(headings).toContain(suffix);
    }
  });
});

describe("T29 the guardrails", () => {
  const everywhere = (type, key) =>
    [guarded, authorizer, remote].flatMap((state) => state.all(type).map((one) => one[key]));
  const policies = () => [
    ...["rotate", "sync_ranges"].map((name) => guarded.one(`${name}[0].aws_iam_role_policy.base`).policy),
    authorizer.one("aws_iam_role_policy.this").policy,
  ];

  test("reach every role, log group and function, and the table", () => {
    expect(everywhere("aws_iam_role", "path")).toEqual(Array(5).fill(role_path));
    expect(everywhere("aws_cloudwatch_log_group", "kms_key_id")).toEqual(Array(3).fill(LOGS_KEY));
    expect(everywhere("aws_lambda_function", "vpc_config")).toMatchObject(Array(3).fill([vpc]));
    expect(everywhere("aws_dynamodb_table", "server_side_encryption")).toEqual([
      [{ enabled: true, kms_key_arn: TABLE_KEY }],
    ]);
    for (const arn of Object.values(guarded.outputs.role_arns.value)) expect(arn).toContain(`:role${role_path}a-name`);
  });

  test("let each reader of the table decrypt it, only through DynamoDB, and join its VPC", () => {
    const Condition = { StringEquals: { "kms:ViaService": "dynamodb.ap-southeast-7.amazonaws.com" } };
    for (const policy of policies()) {
      const { Statement } = JSON.parse(policy);
      expect(Statement.filter(({ Resource }) => Resource.includes(TABLE_KEY))).toMatchObject([
        { Effect: "Allow", Action: ["kms:Decrypt"], Condition },
      ]);
      expect(policy).toContain("ec2:CreateNetworkInterface");
    }
  });

  test("are off by default", () => {
    expect(least.all("aws_iam_role").map(({ path }) => path)).toEqual([null, null]);
    expect(least.all("aws_cloudwatch_log_group").map(({ kms_key_id }) => kms_key_id)).toEqual([null, null]);
    expect(least.one("aws_dynamodb_table.this").server_side_encryption).toEqual([]);
    expect(JSON.stringify(least.all("aws_iam_role_policy"))).not.toMatch(/kms:|NetworkInterface/);
  });

  test("leave room in the role for the longest policy on resources", () => {
    const [ROLE_LIMIT, LONGEST_ON_RESOURCES] = [10_240, 8000];
    for (const base of policies()) expect(base.length + LONGEST_ON_RESOURCES).toBeLessThanOrEqual(ROLE_LIMIT);
  });
});

describe("the rules on outside changes", () => {
  /** EventBridge's matching, for the operators that the module uses. */
  const matches = (pattern, event) =>
    Object.entries(pattern).every(([key, wanted]) => {
      if (key === "$or") return wanted.some((one) => matches(one, event));
      const value = event?.[key];
      if (!Array.isArray(wanted)) return matches(wanted, value);
      return wanted.some((one) => {
        if (typeof one === "string") return one === value;
        if ("prefix" in one) return value?.startsWith(one.prefix);
        if ("exists" in one) return one.exists === (value !== undefined);
        return value !== undefined && !one["anything-but"].suffix.some((suffix) => value.endsWith(suffix));
      });
    });
  const isTriggeredBy = (service, eventName, requestParameters, session, more = {}) => {
    const userIdentity = { arn: `arn:aws:sts::111122223333:assumed-role/role/${session}` };
    const detail = { eventName, requestParameters, userIdentity, ...more };
    const event = { source: `aws.${service}`, "detail-type": "AWS API Call via CloudTrail", detail };
    const patterns = most.all("aws_cloudwatch_event_rule").flatMap(({ event_pattern }) => event_pattern ?? []);
    return patterns.some((pattern) => matches(JSON.parse(pattern), event));
  };

  test.each([
    ["cloudfront", "UpdateDistribution", { id: "E1" }],
    ["wafv2", "UpdateWebACL", { id: "acl-id" }],
    ["elasticloadbalancing", "ModifyRule", { ruleArn: LISTENER_RULE }],
    ["elasticloadbalancing", "ModifyRule", { ruleArn: `${LISTENER.replace(":listener/", ":listener-rule/")}/3` }],
    ["elasticloadbalancing", "CreateRule", { listenerArn: LISTENER }],
    ["secretsmanager", "PutSecretValue", { secretId: "team/origin" }],
    ["secretsmanager", "UpdateSecretVersionStage", { secretId: SECRET }],
  ])("fire on a person's %s %s, and not on our own, a failed one or another resource's", (service, call, ours) => {
    expect(isTriggeredBy(service, call, ours, "alice")).toBe(true);
    expect(isTriggeredBy(service, call, ours, most.one("rotate[0].aws_lambda_function.this").function_name)).toBe(
      false,
    );
    expect(isTriggeredBy(service, call, ours, "originlock")).toBe(false);
    expect(isTriggeredBy(service, call, ours, "alice", { errorCode: "AccessDenied" })).toBe(false);
    expect(isTriggeredBy(service, call, { [Object.keys(ours)[0]]: "other" }, "alice")).toBe(false);
  });

  test("send a reconcile", () => {
    for (const key of ["distribution-changes", "gate-changes"]) {
      const { input } = most.one(`aws_cloudwatch_event_target.this["${key}"]`);
      expect(parseRotationEvent(JSON.parse(input))).toEqual({ action: "reconcile" });
    }
  });
});
