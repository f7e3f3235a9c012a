import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, mkdtempSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CloudFront } from "@aws-sdk/client-cloudfront";
import { DynamoDB } from "@aws-sdk/client-dynamodb";
import { EC2 } from "@aws-sdk/client-ec2";
import { ElasticLoadBalancingV2 } from "@aws-sdk/client-elastic-load-balancing-v2";
import { SecretsManager } from "@aws-sdk/client-secrets-manager";
import { WAFV2 } from "@aws-sdk/client-wafv2";
import { afterAll, expect, test } from "vitest";
import { createTable, invokeBundle, startMoto } from "./moto.ts";

const HEADER = "x-origin-token";
const VisibilityConfig = { SampledRequestsEnabled: false, CloudWatchMetricsEnabled: true, MetricName: "m" };
const timing = { settleSeconds: 0.1, drainSeconds: 0.1, overlapSeconds: 0.1, pollSeconds: 0.1 };
const moto = await startMoto();
afterAll(moto.stop);

async function createListenerRule(name, token) {
  const [ec2, elb] = [new EC2({}), new ElasticLoadBalancingV2({})];
  const Subnets = (await ec2.describeSubnets({})).Subnets.slice(0, 2).map(({ SubnetId }) => SubnetId);
  const [{ LoadBalancerArn }] = (await elb.createLoadBalancer({ Name: name, Subnets })).LoadBalancers;
  const answer = (StatusCode) => [
    { Type: "fixed-response", FixedResponseConfig: { StatusCode, ContentType: "text/plain" } },
  ];
  const [{ ListenerArn }] = (
    await elb.createListener({ LoadBalancerArn, Protocol: "HTTP", Port: 80, DefaultActions: answer("403") })
  ).Listeners;
  const Conditions = [
    { Field: "host-header", HostHeaderConfig: { Values: ["www.example.com"] } },
    { Field: "http-header", HttpHeaderConfig: { HttpHeaderName: HEADER, Values: [token] } },
  ];
  return (await elb.createRule({ ListenerArn, Priority: 1, Conditions, Actions: answer("200") })).Rules[0].RuleArn;
}

/** A locked site on moto, whose first token comes from the bundle's own init. */
async function createSite(name, { sendsHeader = true } = {}) {
  const [secrets, waf, cloudFront, elb] = [
    new SecretsManager({}),
    new WAFV2({}),
    new CloudFront({}),
    new ElasticLoadBalancingV2({}),
  ];
  await createTable(name);
  const { ARN: secretId } = await secrets.createSecret({ Name: name });
  await invokeBundle("rotate", { action: "init", secretId }, { table: name });
  const current = async () =>
    (await secrets.getSecretValue({ SecretId: secretId, VersionStage: "AWSCURRENT" })).SecretString;
  const first = await current();

  const match = {
    SearchString: Buffer.from(first),
    FieldToMatch: { SingleHeader: { Name: HEADER } },
    TextTransformations: [{ Priority: 0, Type: "NONE" }],
    PositionalConstraint: "EXACTLY",
  };
  const rule = {
    Name: "origin-token",
    Priority: 0,
    VisibilityConfig,
    Statement: { NotStatement: { Statement: { ByteMatchStatement: match } } },
  };
  const common = {
    Name: name,
    Scope: "REGIONAL",
    VisibilityConfig,
    Rules: [{ ...rule, Action: sendsHeader ? { Block: {} } : { Count: {} } }],
  };
  const group = (await waf.createRuleGroup({ ...common, Capacity: 50 })).Summary;
  const acl = (await waf.createWebACL({ ...common, DefaultAction: { Allow: {} }, Description: "kept" })).Summary;
  const ruleArn = await createListenerRule(name, first);
  const headers = [
    { HeaderName: "X-Other", HeaderValue: "kept" },
    ...(sendsHeader ? [{ HeaderName: "X-Origin-Token", HeaderValue: first }] : []),
  ];
  const origin = {
    Id: "alb",
    DomainName: "alb.example.com",
    CustomHeaders: { Quantity: headers.length, Items: headers },
    CustomOriginConfig: {
      HTTPPort: 80,
      HTTPSPort: 443,
      OriginProtocolPolicy: "https-only",
      OriginReadTimeout: 45,
      OriginSslProtocols: { Quantity: 1, Items: ["TLSv1.2"] },
    },
  };
  const DistributionConfig = {
    CallerReference: name,
    Comment: "kept",
    Enabled: true,
    Origins: { Quantity: 1, Items: [origin] },
    DefaultCacheBehavior: { TargetOriginId: "alb", ViewerProtocolPolicy: "https-only" },
  };
  const { Id } = (await cloudFront.createDistribution({ DistributionConfig })).Distribution;
  const gates = [
    { type: "waf-rule-group", arn: group.ARN },
    { type: "waf-web-acl", arn: acl.ARN },
    { type: "alb-rule", arn: ruleArn },
  ];
  const config = { secretId, distributions: [{ id: Id, originIds: ["alb"] }], gates, timing };

  async function read() {
    const key = ({ Name, Id }) => ({ Name, Id, Scope: "REGIONAL" });
    const { RuleGroup } = await waf.getRuleGroup(key(group));
    const { WebACL } = await waf.getWebACL(key(acl));
    const [{ Conditions, Actions }] = (await elb.describeRules({ RuleArns: [ruleArn] })).Rules;
    const { Comment, Origins } = (await cloudFront.getDistribution({ Id })).Distribution.DistributionConfig;
    const only = ({ Rules }) =>
      Buffer.from(Rules[0].Statement.NotStatement.Statement.ByteMatchStatement.SearchString).toString();
    const [other, ours] = Origins.Items[0].CustomHeaders.Items;
    return {
      tokens: [only(RuleGroup), only(WebACL), ...Conditions[1].HttpHeaderConfig.Values, ours?.HeaderValue],
      action: Object.keys(RuleGroup.Rules[0].Action)[0],
      rest: [WebACL.Description, Conditions[0], Actions, Comment, other, Origins.Items[0].CustomOriginConfig],
    };
  }
  return {
    config,
    first,
    current,
    read,
    secrets,
    send: (event) => invokeBundle("rotate", event, { table: name, config }),
  };
}

test.each([
  ["routine", { action: "rotate" }],
  ["emergency", { action: "rotate", emergency: true }],
  ["cut", { action: "rotate", emergency: true, cutTraffic: true }],
])("the built bundle takes a %s rotation through every kind of gate, and changes nothing else", async (name, event) => {
  const { first, current, read, send } = await createSite(name);
  const before = await read();
  expect((await send(event)).status).toBe("done");
  const token = await current();
  expect(token).not.toBe(first);
  expect(await read()).toEqual({ ...before, tokens: Array(4).fill(token) });
  expect(await send({ action: "reconcile" })).toMatchObject({ status: "done", steps: [], findings: [] });
  expect((await send({ action: "rotate" })).status).toBe("done");
  expect((await read()).tokens).not.toContain(token);
});

test('it finds the checks that are not listed, and rotates them once the listener and "*" are', async () => {
  const { config, first, current, read, send } = await createSite("unlisted");
  const [acl, rule] = config.gates.splice(1, 2);
  const held = await send({ action: "rotate" });
  const listenerArn = /"(.*)"/.exec(held.findings.find(({ resource }) => resource === rule.arn).terraform)[1];
  expect(held.findings.map(({ code }) => code)).toEqual(["unlisted-check", "unlisted-check"]);
  expect(await current()).toBe(first);
  config.gates.push({ ...acl, rule: "*" }, { type: "alb-listener", arn: listenerArn });
  expect(await send({ action: "reconcile" })).toMatchObject({ status: "done", findings: [] });
  expect(await current()).not.toBe(first);
  expect((await read()).tokens).toEqual(Array(4).fill(await current()));
});

test("it sees a controller's tag on a load balancer", async () => {
  const { config, send } = await createSite("owned");
  const elb = new ElasticLoadBalancingV2({});
  const [{ LoadBalancerArn }] = (await elb.describeLoadBalancers({ Names: ["owned"] })).LoadBalancers;
  await elb.addTags({ ResourceArns: [LoadBalancerArn], Tags: [{ Key: "ingress.k8s.aws/stack", Value: "shop/web" }] });
  expect((await send({ action: "rotate" })).findings).toMatchObject([
    { code: "foreign-owner", resource: config.gates[2].arn },
  ]);
});

test("it adopts a site from the table's configuration: the header first, then block", async () => {
  const { config, first, read } = await createSite("adopt", { sendsHeader: false });
  await new DynamoDB({}).putItem({
    TableName: "adopt",
    Item: { pk: { S: "rotate#config" }, json: { S: JSON.stringify(config) } },
  });
  const { steps } = await invokeBundle("rotate", { action: "reconcile" }, { table: "adopt" });
  expect(steps.map(({ action }) => action)).toEqual(["switch", "set-gate"]);
  expect(await read()).toMatchObject({ tokens: Array(4).fill(first), action: "Block" });
});

test("it follows Secrets Manager's four steps", async () => {
  const { config, first, current, read, send, secrets } = await createSite("steps");
  const ClientRequestToken = "5f0c2b1e-7a34-4d8e-9b61-0c3d2e1f4a5b";
  for (const Step of ["createSecret", "createSecret", "setSecret", "testSecret", "finishSecret"]) {
    await send({ Step, SecretId: config.secretId, ClientRequestToken });
  }
  expect((await send({ action: "reconcile" })).status).toBe("done");
  expect(
    (await secrets.describeSecret({ SecretId: config.secretId })).VersionIdsToStages[ClientRequestToken],
  ).toContain("AWSCURRENT");
  expect(await current()).not.toBe(first);
  expect((await read()).tokens).toEqual(Array(4).fill(await current()));
});

test.each(["rotate", "sync-ranges"])(
  "the %s bundle loads alone, with no configuration, and holds no simulator",
  (name) => {
    const folder = mkdtempSync(join(tmpdir(), "originlock-"));
    cpSync(`dist/${name}/index.mjs`, join(folder, "index.mjs"));
    const script = 'console.log(typeof (await import("./index.mjs")).handler)';
    expect(
      execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd: folder, env: {} }).toString(),
    ).toBe("function\n");
    expect(readFileSync(`dist/${name}/index.mjs`, "utf8")).not.toContain("The simulator does not model");
  },
);

test("the zips are the same when built again elsewhere, in another time zone", () => {
  const folder = mkdtempSync(join(tmpdir(), "originlock-"));
  for (const part of ["package.json", "tsconfig.json", "functions", "lib", "scripts"])
    cpSync(part, join(folder, part), { recursive: true });
  execFileSync("cp", ["-R", "node_modules", folder]);
  execFileSync("npm", ["run", "build"], { cwd: folder, env: { ...process.env, TZ: "Asia/Tokyo" } });
  const digest = (root, name) =>
    createHash("sha256")
      .update(readFileSync(join(root, `dist/${name}.zip`)))
      .digest("hex");
  for (const name of ["rotate", "sync-ranges"]) expect(digest(folder, name)).toBe(digest(".", name));
  execFileSync("rm", ["-rf", folder]);
});
