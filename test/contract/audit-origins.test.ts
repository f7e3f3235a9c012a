import { APIGateway } from "@aws-sdk/client-api-gateway";
import { ApiGatewayV2 } from "@aws-sdk/client-apigatewayv2";
import { CloudFront } from "@aws-sdk/client-cloudfront";
import { Lambda } from "@aws-sdk/client-lambda";
import { Organizations } from "@aws-sdk/client-organizations";
import { SecurityHub } from "@aws-sdk/client-securityhub";
import { STS } from "@aws-sdk/client-sts";
import { WAFV2 } from "@aws-sdk/client-wafv2";
import { zipSync } from "fflate";
import { beforeEach, expect, test } from "vitest";
import { makeFeed } from "../../lib/simulator/feed.ts";
import { check, origin, RANGES, TOKEN, visibility } from "../audit/shapes.ts";
import { fileWith } from "../cli/files.ts";
import { command } from "./cli-process.ts";
import { startMoto } from "./moto.ts";

const region = "eu-west-1";
const endpoint = () => process.env.AWS_ENDPOINT_URL;

beforeEach(async () => (await startMoto()).stop);

async function audit(...argv) {
  const feed = fileWith(makeFeed(0, RANGES));
  const { code, stdout, stderr } = await command(["audit", "--feed", feed, ...argv], endpoint());
  expect([stderr, stdout.includes(TOKEN)]).toEqual(["", false]);
  return [code, JSON.parse(stdout)];
}

async function verdicts(...argv) {
  const [code, { findings, gaps }] = await audit("--json", ...argv);
  return [code, ...[...findings, ...gaps].map((one) => (one.code === "unread" ? one.message : one.code))];
}

const distribute = (host, token) =>
  new CloudFront({}).createDistribution({
    DistributionConfig: {
      CallerReference: host,
      Comment: "",
      Enabled: true,
      Origins: { Quantity: 1, Items: [origin(host, { token })] },
      DefaultCacheBehavior: { TargetOriginId: "alb", ViewerProtocolPolicy: "https-only" },
    },
  });

async function createHttpApi(more = {}) {
  const gateway = new ApiGatewayV2({ region, ...more });
  const { ApiId } = await gateway.createApi({ Name: "orders", ProtocolType: "HTTP" });
  await gateway.createStage({ ApiId, StageName: "$default" });
  const { RouteId } = await gateway.createRoute({ ApiId, RouteKey: "GET /orders" });
  return { gateway, ApiId, RouteId, host: `${ApiId}.execute-api.${region}.amazonaws.com` };
}

test("a REST API is locked by its stage's web ACL", async () => {
  const gateway = new APIGateway({ region });
  const { id: restApiId, rootResourceId: resourceId } = await gateway.createRestApi({ name: "shop" });
  const method = { restApiId, resourceId, httpMethod: "GET" };
  await gateway.putMethod({ ...method, authorizationType: "NONE" });
  await gateway.putIntegration({ ...method, type: "MOCK" });
  await gateway.createDeployment({ restApiId, stageName: "prod" });
  await distribute(`${restApiId}.execute-api.${region}.amazonaws.com`, TOKEN);
  expect(await verdicts()).toEqual([4, "in-code"]);

  const waf = new WAFV2({ region });
  const acl = { Name: "shop", Scope: "REGIONAL", DefaultAction: { Allow: {} }, VisibilityConfig: visibility() };
  const { Summary } = await waf.createWebACL({ ...acl, Rules: [check()] });
  expect(await verdicts()).toEqual([3, "acl-not-associated"]);

  const ResourceArn = `arn:aws:apigateway:${region}::/restapis/${restApiId}/stages/prod`;
  await waf.associateWebACL({ WebACLArn: Summary.ARN, ResourceArn });
  expect(await verdicts()).toEqual([0]);
});

test("an HTTP API's route that lacks the authorizer of the others is open", async () => {
  const { gateway, ApiId, RouteId, host } = await createHttpApi();
  await distribute(host, TOKEN);
  const { AuthorizerId } = await gateway.createAuthorizer({
    ApiId,
    Name: "token",
    AuthorizerType: "REQUEST",
    AuthorizerPayloadFormatVersion: "2.0",
    IdentitySource: ["$request.header.X-Origin-Token"],
  });
  const guarded = { ApiId, AuthorizationType: "CUSTOM", AuthorizerId };
  await gateway.createRoute({ ...guarded, RouteKey: "POST /orders" });
  const [code, { findings }] = await audit("--json");
  expect([code, findings]).toMatchObject([3, [{ code: "route-open", request: `curl -ik 'https://${host}/orders'` }]]);

  await gateway.updateRoute({ ...guarded, RouteId });
  expect(await verdicts()).toEqual([4, "in-code"]);
});

test("a function URL is open, and refuses CloudFront once it asks for a signature", async () => {
  const lambda = new Lambda({ region });
  const FunctionName = "shop";
  const query = new URLSearchParams({ Action: "CreateRole", RoleName: "shop", AssumeRolePolicyDocument: "{}" });
  const authorization = "AWS4-HMAC-SHA256 Credential=testing/20260101/us-east-1/iam/aws4_request";
  await fetch(endpoint(), { method: "POST", body: query, headers: { authorization } });
  await lambda.createFunction({
    FunctionName,
    Role: "arn:aws:iam::123456789012:role/shop",
    Runtime: "nodejs22.x",
    Code: { ZipFile: zipSync({ "index.js": new Uint8Array() }) },
  });
  const { FunctionUrl } = await lambda.createFunctionUrlConfig({ FunctionName, AuthType: "NONE" });
  await distribute(new URL(FunctionUrl).host, "");
  expect(await verdicts()).toEqual([3, "no-token"]);

  await lambda.updateFunctionUrlConfig({ FunctionName, AuthType: "AWS_IAM" });
  expect(await verdicts()).toEqual([3, "all-refused"]);
});

test("an origin in another account of the organisation is found, and Security Hub takes its finding once", async () => {
  const organizations = new Organizations({});
  await organizations.createOrganization({ FeatureSet: "ALL" });
  const created = await organizations.createAccount({ AccountName: "shop", Email: "shop@example.com" });
  const account = created.CreateAccountStatus.AccountId;
  const { Credentials } = await new STS({}).assumeRole({
    RoleArn: `arn:aws:iam::${account}:role/audit`,
    RoleSessionName: "test",
  });
  const credentials = { accessKeyId: Credentials.AccessKeyId, secretAccessKey: Credentials.SecretAccessKey };
  await distribute((await createHttpApi({ credentials })).host, "");
  expect(await verdicts()).toEqual([4, "unpaired"]);

  const hub = new SecurityHub({ credentials });
  for (const _run of ["first", "second"]) {
    const [code, Findings] = await audit("--organization", "--role-name", "audit", "--format", "asff");
    expect([code, await hub.batchImportFindings({ Findings })]).toMatchObject([3, { SuccessCount: 1, FailedCount: 0 }]);
  }
  expect((await hub.getFindings({})).Findings).toMatchObject([
    { AwsAccountId: account, GeneratorId: "originlock/no-token", Resources: [{ Type: "AwsApiGatewayV2Stage" }] },
  ]);
});
