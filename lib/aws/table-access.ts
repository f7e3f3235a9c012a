import { existsSync } from "node:fs";
import type { AwsCredentialIdentity } from "@smithy/types";
import type { AccessConfig, TableEndpoint } from "./table-endpoint.ts";

// Where the SDK's DynamoDB client would call, and as whom. A test holds the two together.
// Lambda's settings are all in the environment. Any others take the SDK's own code, which is then loaded.

export type Credentials = ((properties: object) => Promise<AwsCredentialIdentity>) & {
  invalidate?: ((rejected: { accessKeyId: string }) => void) | undefined;
};

const bySdk = () => import("./table-access-by-sdk.ts");

const ORDINARY_REGION = /^(?:us|eu|ap|sa|ca|me|af|il|mx)-\w+-\d+$/;
const RARE_SETTINGS = [
  "AWS_USE_FIPS_ENDPOINT",
  "AWS_USE_DUALSTACK_ENDPOINT",
  "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS",
  "AWS_ACCOUNT_ID_ENDPOINT_MODE",
  "AWS_CONFIG_FILE",
  "AWS_SHARED_CREDENTIALS_FILE",
];

async function mayHaveSharedFiles({ HOME, USERPROFILE, HOMEPATH }: NodeJS.ProcessEnv): Promise<boolean> {
  const home = HOME || USERPROFILE || (HOMEPATH ? undefined : (await import("node:os")).homedir());
  return !home || existsSync(`${home}/.aws`);
}

export async function findEndpoint(sdk: AccessConfig): Promise<TableEndpoint> {
  const { env } = process;
  const region = sdk.region ?? env.AWS_REGION;
  const url = sdk.endpoint ?? (env.AWS_ENDPOINT_URL_DYNAMODB || env.AWS_ENDPOINT_URL);
  const isPlain =
    typeof region === "string" &&
    ORDINARY_REGION.test(region) &&
    (sdk.endpoint || !(RARE_SETTINGS.some((name) => name in env) || (await mayHaveSharedFiles(env))));
  if (!isPlain) return (await bySdk()).configuredEndpoint(sdk);
  return {
    region,
    urlFor: (account) => new URL(url || `https://${account ? `${account}.ddb` : "dynamodb"}.${region}.amazonaws.com`),
  };
}

function identityInEnvironment(): AwsCredentialIdentity | undefined {
  const { AWS_PROFILE, AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
  const { AWS_SESSION_TOKEN: sessionToken, AWS_ACCOUNT_ID: accountId, AWS_CREDENTIAL_EXPIRATION } = process.env;
  if (AWS_PROFILE || AWS_CREDENTIAL_EXPIRATION || !accessKeyId || !secretAccessKey) return undefined;
  return { accessKeyId, secretAccessKey, ...(sessionToken && { sessionToken }), ...(accountId && { accountId }) };
}

export async function findCredentials(sdk: AccessConfig): Promise<Credentials> {
  const given = sdk.credentials ?? identityInEnvironment();
  if (!given) return (await bySdk()).defaultProvider() as Credentials;
  return typeof given === "function" ? given : async () => given;
}
