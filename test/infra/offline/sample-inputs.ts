const ACCOUNT = "123456789012";
const arn = (service, resource, region = "eu-west-1") => `arn:aws:${service}:${region}:${ACCOUNT}:${resource}`;
const role_arn = arn("iam", "role/remote", "");
const key = arn("kms", "key/1");
const load_balancer_arn = arn("elasticloadbalancing", "loadbalancer/app/web/1");
const listener = arn("elasticloadbalancing", "listener/app/web/1/2");
const vpc = { subnet_ids: ["subnet-1"], security_group_ids: ["sg-1"] };
const cidrs = ["198.51.100.0/24"];
const selection = { services: ["CLOUDFRONT_ORIGIN_FACING"], regions: ["GLOBAL"], extra_cidrs: cidrs };
const layout = { ports: [443], ipv6: true, rules_per_group: 60, ...selection };
const tags = { team: "edge" };
const role = { role_path: "/platform/", permissions_boundary_arn: arn("iam", "policy/boundary", "") };
const searches = { discover_distributions: true, discover_checks: true };
const target_groups = [{ arn: arn("elasticloadbalancing", "targetgroup/web/1"), weight: 1 }];

/** What the root module and a site's `lock` both take. */
const lock = {
  header_name: "x-origin-token",
  mode: "block",
  rotation_schedule: "rate(7 days)",
  rotation_driver: "secrets-manager",
  timing: { settle_seconds: 75, drain_seconds: 60, overlap_seconds: 60, poll_seconds: 10, lease_seconds: 60 },
  ...searches,
  reconcile_on_change: true,
  probes: [{ type: "origin", url: "https://a.example/", host: "a.example", refused_status: 403, timeout_seconds: 5 }],
  rotator_vpc: vpc,
  sync_vpc: vpc,
  kms_key_arn: key,
  table_kms_key_arn: key,
  logs_kms_key_arn: key,
  subscribe_to_range_changes: true,
  monitoring: "full",
  alarm_topic_arns: [arn("sns", "pager")],
  alarm_thresholds: { token_age_hours: 200, stuck_hours: 2, paused_hours: 24, free_slots: 10 },
  create_dashboard: true,
  log_retention_days: 30,
  ...role,
};

const site = {
  name: "shop",
  vpc_id: "vpc-1",
  subnet_ids: ["subnet-1", "subnet-2"],
  domains: { "www.example.com": "Z1" },
  redirects: { to: "www.example.com", domains: { "example.com": "Z1" } },
  target_groups,
  routes: [{ priority: 1, host: "www.example.com", path: "/api/*", target_groups }],
  stickiness_seconds: 60,
  external_weights: false,
  gate: "both",
  default_action: "forward",
  static_files: { paths: ["/assets/*"], is_default: false, load_balancer_paths: [], root_object: "index.html" },
  cache_policy_id: "4135ea2d-6df8-44a3-9df3-4b5a84be39ad",
  origin_read_timeout: 30,
  flat_rate: false,
  price_class: "PriceClass_100",
  cloudfront_web_acl_arn: arn("wafv2", "global/webacl/edge/1", "us-east-1"),
  access_logs_bucket: "logs",
  deletion_protection: true,
  lock: { ...lock, security_group_count: 2, rules_per_group: 60, extra_cidrs: cidrs, egress_cidrs: cidrs },
  tags,
};

/** A value for every input of every public module, and for each of its fields. */
export const SAMPLES = {
  infra: {
    ...lock,
    name: "lock",
    load_balancer_arn,
    rotation_enabled: true,
    distributions: [{ id: "E1", origin_ids: ["alb"], role_arn }],
    create_rule_group: true,
    web_acl: { allow_cidrs: cidrs },
    web_acl_rules: [{ arn: arn("wafv2", "regional/webacl/web/1"), rule: "check", role_arn }],
    listeners: [{ arn: listener, role_arn }],
    listener_rules: [{ arn: arn("elasticloadbalancing", "listener-rule/app/web/1/2/3"), role_arn }],
    rule_groups: [{ arn: arn("wafv2", "regional/rulegroup/web/1"), rule: "check", role_arn }],
    verifiers: [{ name: "app", mode: "block", max_age_seconds: 10 }],
    existing_secret: { arn: arn("secretsmanager", "secret:token-AbCdEf"), key: "token" },
    security_groups: { vpc_id: "vpc-1", count: 2, ...layout, egress_cidrs: cidrs, check_attachment: true },
    existing_security_groups: [
      { group_ids: ["sg-2"], ...layout, load_balancer_arn, adopt: true, region: "eu-west-1", role_arn },
    ],
    waf_ip_sets: [{ arn: arn("wafv2", "regional/ipset/edge/1"), ...selection, adopt: true, role_arn }],
    prefix_lists: [{ id: "pl-1", ...selection, adopt: true, region: "eu-west-1", role_arn }],
    range_services: ["CLOUDFRONT_ORIGIN_FACING"],
    retire_after_seconds: 60,
    tags,
  },
  "infra/modules/site": site,
  "infra/modules/rule-group": { name: "group", header_name: "x-origin-token", token: "token", tags },
  "infra/modules/authorizer": {
    name: "authorizer",
    verifier: {
      name: "app",
      table_arn: arn("dynamodb", "table/lock"),
      header_name: "x-origin-token",
      mode: "block",
      max_age_seconds: 30,
      settle_seconds: 75,
      policy: JSON.stringify({ Statement: [] }),
    },
    api_ids: ["api"],
    cache_seconds: 10,
    grace_seconds: 60,
    log_retention_days: 30,
    logs_kms_key_arn: key,
    vpc,
    ...role,
    tags,
  },
  "infra/modules/remote-role": {
    name: "remote",
    trusted_role_arns: [role_arn],
    distribution_arns: [arn("cloudfront", "distribution/E1", "")],
    ...searches,
    gate_arns: [listener],
    target_arns: [arn("ec2", "security-group/sg-1")],
    ...role,
    tags,
  },
};

/** What turns on the resources that the samples leave out. */
export const OTHERWISE = {
  infra: { monitoring: "lean", rotation_driver: "eventbridge", existing_secret: null, alarm_topic_arns: [] },
  "infra/modules/site": { flat_rate: true, external_weights: true, price_class: null, cloudfront_web_acl_arn: null },
};
