import { NODE_ACCOUNT_ID_ENDPOINT_MODE_CONFIG_OPTIONS } from "@aws-sdk/core/account-id-endpoint";
import { partition } from "@aws-sdk/core/client";
import {
  loadConfig,
  NODE_REGION_CONFIG_FILE_OPTIONS,
  NODE_REGION_CONFIG_OPTIONS,
  NODE_USE_DUALSTACK_ENDPOINT_CONFIG_OPTIONS,
  NODE_USE_FIPS_ENDPOINT_CONFIG_OPTIONS,
  resolveRegionConfig,
} from "@smithy/core/config";
import { getEndpointFromInstructions } from "@smithy/core/endpoints";
import type { AccessConfig, TableEndpoint } from "./table-endpoint.ts";

// The library's build makes this a file of its own, since it is several times the size of all the rest.

export { defaultProvider } from "@aws-sdk/credential-provider-node";

/** The SDK exports its search for a configured endpoint only as a step towards a client's own rules. */
async function configuredUrl(): Promise<string | undefined> {
  let found: string | undefined;
  await getEndpointFromInstructions(
    {},
    { getEndpointParameterInstructions: () => ({ Endpoint: { type: "builtInParams", name: "endpoint" } }) },
    {
      serviceId: "DynamoDB",
      endpointProvider: ({ Endpoint }) => {
        found = Endpoint as string | undefined;
        return { url: new URL("unused:") };
      },
    },
  );
  return found;
}

/** By the SDK's variables and files. Its rules for the host come only with the whole client, so they are repeated here. */
export async function configuredEndpoint(sdk: AccessConfig): Promise<TableEndpoint> {
  const files = sdk.profile ? { profile: sdk.profile } : {};
  const resolved = resolveRegionConfig({
    region: sdk.region ?? loadConfig(NODE_REGION_CONFIG_OPTIONS, { ...NODE_REGION_CONFIG_FILE_OPTIONS, ...files }),
    useFipsEndpoint: loadConfig(NODE_USE_FIPS_ENDPOINT_CONFIG_OPTIONS, files),
  });
  const region = await resolved.region();
  const configured = sdk.endpoint ?? (await configuredUrl());
  const isFips = await resolved.useFipsEndpoint();
  const isDualStack = await loadConfig(NODE_USE_DUALSTACK_ENDPOINT_CONFIG_OPTIONS, files)();
  if (configured && (isFips || isDualStack))
    throw new Error("an endpoint URL cannot be used together with FIPS or dual-stack endpoints");
  if (configured) return { region, urlFor: () => new URL(configured) };
  if (region === "local") return { region: "us-east-1", urlFor: () => new URL("http://localhost:8000") };

  const mode = await loadConfig(NODE_ACCOUNT_ID_ENDPOINT_MODE_CONFIG_OPTIONS, files)();
  const { name, dnsSuffix, dualStackDnsSuffix } = partition(region);
  const hasAccountHosts = mode !== "disabled" && !isFips && /^aws(-cn|-us-gov)?$/.test(name);
  // GovCloud's ordinary endpoints are FIPS ones.
  const service = isFips && (isDualStack || name !== "aws-us-gov") ? "dynamodb-fips" : "dynamodb";
  const urlFor = (account: string | undefined) => {
    const isByAccount = hasAccountHosts && account !== undefined;
    if (mode === "required" && !isByAccount)
      throw new Error("the account ID endpoint mode is required, and there is no such endpoint for this call");
    return new URL(
      `https://${isByAccount ? `${account}.ddb` : service}.${region}.${isDualStack ? dualStackDnsSuffix : dnsSuffix}`,
    );
  };
  return { region, urlFor };
}
