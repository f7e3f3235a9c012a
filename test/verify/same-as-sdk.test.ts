import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import { expect, onTestFinished, test, vi } from "vitest";
import { itemReader } from "../../lib/aws/item-reader.ts";
import { systemClock } from "../../lib/base/clock.ts";

// The library reads without the SDK's client. Under each setting, it must call where that client would, and as whom.
// Each call ends in a handler of this file, so none leaves the process.

const ARN = "arn:aws:dynamodb:eu-west-1:111122223333:table/originlock";
const ACCOUNT = { AWS_ACCOUNT_ID: "444455556666" };
const FIPS = { AWS_USE_FIPS_ENDPOINT: "true" };
const DUAL = { AWS_USE_DUALSTACK_ENDPOINT: "true" };
const URL = { AWS_ENDPOINT_URL: "http://127.0.0.1:1" };
const REGIONS = ["eu-west-1", "cn-north-1", "us-gov-west-1", "us-iso-east-1", "eusc-de-east-1", "xx-new-1"];

const SETTINGS = [
  ...REGIONS.flatMap((AWS_REGION) =>
    [{}, FIPS, DUAL, { ...FIPS, ...DUAL }].flatMap((kind) =>
      [{}, ACCOUNT].map((account) => ({ AWS_REGION, ...kind, ...account })),
    ),
  ),
  ...["us-east-1-fips", "local", "", undefined].map((AWS_REGION) => ({ AWS_REGION })),
  ...["disabled", "required", "wrong"].flatMap((mode) =>
    [{}, ACCOUNT].map((account) => ({ AWS_ACCOUNT_ID_ENDPOINT_MODE: mode, ...account })),
  ),
  { table: ARN },
  { table: ARN, ...ACCOUNT },
  { table: ARN, AWS_REGION: "us-east-1", ...ACCOUNT },
  { AWS_SESSION_TOKEN: "session" },
  { AWS_CREDENTIAL_EXPIRATION: "2999-01-01T00:00:00Z" },
  { AWS_ACCESS_KEY_ID: undefined },
  URL,
  { ...URL, ...FIPS },
  { ...URL, AWS_ENDPOINT_URL_DYNAMODB: "https://[::1]:2/under/a/path" },
  { ...URL, AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: "true" },
  { AWS_REGION: undefined, config: "[default]\nregion=ap-south-1" },
  { config: "[default]\nuse_fips_endpoint=true" },
  { config: "[default]\nendpoint_url=http://127.0.0.1:3" },
  { config: "[default]\nservices=mine\n[services mine]\ndynamodb =\n  endpoint_url = http://127.0.0.1:4" },
  { ...URL, config: "[default]\nignore_configured_endpoint_urls=true" },
  { AWS_PROFILE: "other", config: "[profile other]\naws_access_key_id=fromfile\naws_secret_access_key=secret" },
];

async function callOf(read) {
  let call = "an error";
  async function handle({ protocol, hostname, port, path, headers, body }) {
    const [, key, scope] = /Credential=(\w+)\/\d+\/(\S+),/.exec(headers.authorization);
    const named = ["host", "content-type", "x-amz-target", "x-amz-security-token"].map((name) => headers[name]);
    call = { protocol, hostname, port, path, key, scope, named, body: JSON.parse(Buffer.from(body).toString()) };
    return { response: { statusCode: 200, headers: {}, body: Buffer.from("{}") } };
  }
  await read({ requestHandler: { handle } }).catch(() => {});
  return call;
}

test.each(SETTINGS)("with %j", async ({ table = "originlock", config, ...env }) => {
  const HOME = mkdtempSync(join(tmpdir(), "originlock-home-"));
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => {
    vi.unstubAllEnvs();
    warn.mockRestore();
    rmSync(HOME, { recursive: true });
  });
  if (config) {
    mkdirSync(join(HOME, ".aws"));
    writeFileSync(join(HOME, ".aws/config"), config);
  }
  for (const [name, value] of Object.entries({ HOME, AWS_REGION: "eu-west-1", ...env })) vi.stubEnv(name, value);
  const command = new GetItemCommand({ TableName: table, Key: { pk: { S: "key" } }, ConsistentRead: true });
  const expected = await callOf((sdk) => new DynamoDBClient({ ...sdk, maxAttempts: 1 }).send(command));
  expect(await callOf((sdk) => itemReader({ sdk, clock: systemClock }, table, "key")(60_000, 1))).toEqual(expected);
  if (Object.keys(env).length === 0) expect(expected).not.toBe("an error");
});
