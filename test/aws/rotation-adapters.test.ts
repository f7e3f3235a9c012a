import { CloudFrontClient, ListDistributionsCommand } from "@aws-sdk/client-cloudfront";
import { DynamoDBClient, GetItemCommand, PutItemCommand } from "@aws-sdk/client-dynamodb";
import {
  DescribeRulesCommand,
  ElasticLoadBalancingV2Client,
  ModifyRuleCommand,
} from "@aws-sdk/client-elastic-load-balancing-v2";
import {
  GetSecretValueCommand,
  PutSecretValueCommand,
  SecretsManagerClient,
  UpdateSecretVersionStageCommand,
} from "@aws-sdk/client-secrets-manager";
import { mockClient } from "aws-sdk-client-mock";
import { afterAll, afterEach, describe, expect, test, vi } from "vitest";
import { listDistributions } from "../../lib/aws/cloudfront.ts";
import { Aws } from "../../lib/aws/connection.ts";
import { configWithHeader } from "../../lib/aws/distribution-xml.ts";
import { Table } from "../../lib/aws/dynamodb.ts";
import { getListenerRule, replaceConditions, valueCount } from "../../lib/aws/listener-rules.ts";
import { moveLabel, putSecretVersion, readSecretVersion } from "../../lib/aws/secrets-manager.ts";
import { systemClock } from "../../lib/base/clock.ts";

const [elb, secrets, cloudFront, dynamo] = [
  ElasticLoadBalancingV2Client,
  SecretsManagerClient,
  CloudFrontClient,
  DynamoDBClient,
].map((client) => mockClient(client));
afterEach(() => {
  for (const mock of [elb, secrets, cloudFront, dynamo]) mock.reset();
});
afterAll(() => {
  for (const mock of [elb, secrets, cloudFront, dynamo]) mock.restore();
});

const connect = () =>
  new Aws({ clock: { ...systemClock, sleep: async () => {} }, sdk: {} }, { deadline: Number.POSITIVE_INFINITY });
const newPermit = () => ({ beforeWrite: vi.fn(async () => 1000), writeUnanswered: vi.fn() });
const failure = (name, more = {}) => Object.assign(new Error("from AWS"), { name, ...more });
const RULE = "arn:aws:elasticloadbalancing:ap-south-1:111122223333:listener-rule/app/a/1/2/3";
const version = { versionId: "v", text: "t", label: "AWSPENDING" };

describe("a call", () => {
  test("that only reads is retried after a server error", async () => {
    secrets
      .on(GetSecretValueCommand)
      .rejectsOnce(failure("Oops", { $metadata: { httpStatusCode: 503 } }))
      .resolves({ SecretString: "t" });
    expect(await readSecretVersion(connect(), "s", { stage: "AWSCURRENT" })).toMatchObject({ text: "t" });
  });

  test("that writes is sent again after throttling, with the lease checked each time", async () => {
    const permit = newPermit();
    secrets.on(PutSecretValueCommand).rejectsOnce(failure("ThrottlingException")).resolves({});
    expect(await putSecretVersion(connect(), permit, "s", version)).toBe(true);
    expect(permit.beforeWrite).toHaveBeenCalledTimes(2);
  });

  test("that writes is not sent again when it may have worked", async () => {
    const permit = newPermit();
    secrets.on(PutSecretValueCommand).rejects(failure("Error", { code: "ECONNRESET" }));
    await expect(putSecretVersion(connect(), permit, "s", version)).rejects.toMatchObject({
      kind: "uncertain",
      retryable: true,
    });
    expect([secrets.calls().length, permit.writeUnanswered.mock.calls.length]).toEqual([1, 1]);
  });

  test("that is denied names the action, the resource and the remedy", async () => {
    secrets.on(GetSecretValueCommand).rejects(failure("AccessDeniedException"));
    await expect(readSecretVersion(connect(), "s", { versionId: "v" })).rejects.toThrow(
      /secretsmanager:GetSecretValue on secret s failed.*Allow this action/,
    );
    expect(secrets.calls()).toHaveLength(1);
  });
});

describe("Secrets Manager", () => {
  test("is always asked for a stage or a version, and a missing one is undefined", async () => {
    secrets.on(GetSecretValueCommand).rejects(failure("ResourceNotFoundException"));
    expect(await readSecretVersion(connect(), "s", { stage: "AWSPENDING" })).toBeUndefined();
    expect(secrets.call(0).args[0].input).toEqual({ SecretId: "s", VersionStage: "AWSPENDING" });
  });

  test("moves a label only from the version that we saw it on", async () => {
    secrets.on(UpdateSecretVersionStageCommand).rejects(failure("InvalidParameterException"));
    expect(await moveLabel(connect(), newPermit(), "s", { label: "AWSCURRENT", from: "a", to: "b" })).toBe(false);
    expect(secrets.call(0).args[0].input).toMatchObject({ RemoveFromVersionId: "a", MoveToVersionId: "b" });
  });

  test("refuses a binary secret", async () => {
    secrets.on(GetSecretValueCommand).resolves({ SecretBinary: new Uint8Array(1) });
    await expect(readSecretVersion(connect(), "s", { stage: "AWSCURRENT" })).rejects.toThrow(/binary/);
  });
});

describe("a listener rule", () => {
  const host = { Field: "host-header", HostHeaderConfig: { Values: ["a", "b"] } };
  const regex = { Field: "path-pattern", PathPatternConfig: { RegexValues: ["^/x"] } };
  const query = { Field: "query-string", QueryStringConfig: { Values: [{ Key: "k", Value: "v" }] } };
  const legacy = { Field: "path-pattern", Values: ["/old"] };

  test("is read in the region of its ARN, with each condition in one form", async () => {
    const Conditions = [
      { ...host, Values: ["a", "b"] },
      { ...regex, Values: [], RegexValues: ["^/x"] },
      { ...query, Values: [] },
      { ...legacy, PathPatternConfig: { Values: [] } },
    ];
    elb.on(DescribeRulesCommand).resolves({ Rules: [{ Conditions }] });
    const { conditions } = await getListenerRule(connect(), RULE);
    expect(conditions).toEqual([host, regex, query, legacy]);
    expect(conditions.map(valueCount)).toEqual([2, 1, 1, 1]);
    expect(await elb.call(0).thisValue.config.region()).toBe("ap-south-1");
  });

  test("is not written if its conditions have changed since they were read", async () => {
    elb
      .on(DescribeRulesCommand)
      .resolvesOnce({ Rules: [{ Conditions: [host] }] })
      .resolves({ Rules: [{ Conditions: [host, regex] }] });
    const aws = connect();
    await expect(replaceConditions(aws, newPermit(), await getListenerRule(aws, RULE), [host])).rejects.toMatchObject({
      name: "ConflictError",
    });
    expect(elb.commandCalls(ModifyRuleCommand)).toEqual([]);
  });
});

test("distributions are listed through every page", async () => {
  cloudFront
    .on(ListDistributionsCommand)
    .resolves({ DistributionList: { IsTruncated: true, NextMarker: "m", Items: [{ Id: "A", Status: "Deployed" }] } });
  cloudFront
    .on(ListDistributionsCommand, { Marker: "m" })
    .resolves({ DistributionList: { Items: [{ Id: "B", Status: "InProgress", Enabled: false }] } });
  expect(await listDistributions(connect())).toMatchObject([
    { id: "A", deployed: true, enabled: true },
    { id: "B", deployed: false, enabled: false },
  ]);
});

test("the table is read consistently, and a failed condition is false", async () => {
  dynamo.on(GetItemCommand).resolves({});
  dynamo.on(PutItemCommand).rejects(failure("ConditionalCheckFailedException"));
  const table = new Table(connect(), "t");
  expect([await table.getDocument("k"), await table.takeLease("k", { holder: "me", expiresAt: 2 }, 1, false)]).toEqual([
    undefined,
    false,
  ]);
  expect(dynamo.call(0).args[0].input.ConsistentRead).toBe(true);
});

describe("a header is added to an origin", () => {
  const header = (name, value) =>
    `<OriginCustomHeader><HeaderName>${name}</HeaderName><HeaderValue>${value}</HeaderValue></OriginCustomHeader>`;
  const list = (...headers) =>
    `<CustomHeaders><Quantity>${headers.length}</Quantity><Items>${headers.join("")}</Items></CustomHeaders>`;
  const origins = (headers) =>
    `\n <Origins><Items><Origin><Id>a&amp;b</Id><DomainName>😀</DomainName><OriginPath/>${headers}<New/></Origin><Origin><Id>c</Id></Origin></Items></Origins>`;
  const ours = header("t", "$1&lt;&amp;");

  test.each([
    ["with no list", "", list(ours)],
    ["with an empty list", "<CustomHeaders><Quantity>0</Quantity><Items/></CustomHeaders>", list(ours)],
    ["with other headers", list(header("t-old", "x")), list(header("t-old", "x"), ours)],
    [
      "that has it empty",
      list("<OriginCustomHeader><HeaderName>t</HeaderName><HeaderValue/></OriginCustomHeader>"),
      list(ours),
    ],
  ])("%s", (_, before, after) => {
    const response = `<?xml version="1.0"?><Distribution xmlns="ns"><Id>E</Id><DistributionConfig>${origins(before)}</DistributionConfig><After/></Distribution>`;
    expect(configWithHeader(response, ["a&b"], "t", "$1<&")).toBe(
      `<DistributionConfig xmlns="ns">${origins(after)}</DistributionConfig>`,
    );
  });
});
