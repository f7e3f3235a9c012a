import {
  APIGatewayClient,
  type Authorizer,
  GetAuthorizersCommand,
  GetDeploymentCommand,
  GetResourcesCommand,
  GetRestApiCommand,
  GetStagesCommand,
  type MethodSnapshot,
  type Resource,
} from "@aws-sdk/client-api-gateway";
import * as v2 from "@aws-sdk/client-apigatewayv2";
import { hasCode } from "../../aws/aws-error.ts";
import type { Aws } from "../../aws/connection.ts";
import { allPages } from "../../aws/pages.ts";
import { type Endpoint, hostName, type Route } from "../inventory.ts";
import type { Account } from "./accounts.ts";
import { toPolicy } from "./policy.ts";
import { readWebAcl } from "./waf.ts";

/** A custom domain, by which an API's stage is reached under `prefix`. */
interface Mapping {
  domain: string;
  prefix: string;
  verifiesClients: boolean;
}

// Of 10 calls a second in all, and 5 in 2 seconds for GetResources.
const call = <Client>(client: Client, region: string, resource: string, lane = "apigateway") => ({
  client,
  action: "apigateway:GET",
  region,
  resource,
  lane,
  perSecond: lane === "apigateway" ? 8 : 2,
});

const rest = <Output>(
  aws: Aws,
  region: string,
  id: string,
  send: Parameters<typeof aws.call<APIGatewayClient, Output>>[1],
  lane?: string,
) => aws.call(call(APIGatewayClient, region, `API ${id}`, lane), send);

const http = <Output>(
  aws: Aws,
  region: string,
  id: string,
  send: Parameters<typeof aws.call<v2.ApiGatewayV2Client, Output>>[1],
) => aws.call(call(v2.ApiGatewayV2Client, region, `API ${id}`), send);

const unlessAbsent = (error: unknown): undefined => {
  if (!hasCode(error, "NotFoundException")) throw error;
};

const AUTH: Record<string, Route["auth"]> = {
  AWS_IAM: "iam",
  CUSTOM: "code",
  JWT: "login",
  COGNITO_USER_POOLS: "login",
};

const headersIn = (sources: string[]): string[] =>
  sources.flatMap((source) => /request\.header\.(\S+)/i.exec(source)?.[1]?.toLowerCase() ?? []);

const partitionOf = (region: string) => (region.startsWith("cn-") ? "aws-cn" : "aws");
const hostOf = (id: string, region: string) =>
  `${id}.execute-api.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;

/** The stages of a REST or HTTP API: the one named, if it has that, or else all. Undefined if the account has no such API. */
export async function readApi(
  account: Account,
  region: string,
  id: string,
  stage: string | undefined,
  mapping?: Mapping,
): Promise<Endpoint[] | undefined> {
  const api = (await readRestApi(account, region, id)) ?? (await readHttpApi(account.aws, region, id));
  if (!api) return undefined;
  const named = api.stages.filter(({ name }) => name === stage);
  const host = hostOf(id, region);
  const viaDomain = api.isHostDisabled ? mapping : undefined;
  return Promise.all(
    (named.length > 0 ? named : api.stages).map(async ({ name, read }): Promise<Endpoint> => {
      const { routes, webAcl } = await read();
      const prefix = viaDomain?.prefix ?? (name === "$default" ? "" : `/${name}`);
      return {
        ...api.common,
        arn: `arn:${partitionOf(region)}:apigateway:${region}::/${api.common.kind === "rest-api" ? "restapis" : "apis"}/${id}/stages/${name}`,
        name: `${api.name}/${name}`,
        region,
        account: account.id,
        dnsName: viaDomain?.domain ?? host,
        disabledHost: api.isHostDisabled ? host : undefined,
        verifiesClients: viaDomain?.verifiesClients ?? false,
        routes: api.isHostDisabled && !mapping ? [] : routes.map((route) => ({ ...route, path: prefix + route.path })),
        webAcl,
      };
    }),
  );
}

interface Api {
  name: string;
  isHostDisabled: boolean;
  common: Pick<Endpoint, "kind" | "isInternal" | "policy" | "authorizerHeaders">;
  stages: { name: string; read(): Promise<Pick<Endpoint, "routes" | "webAcl">> }[];
}

async function readRestApi({ aws, reader }: Account, region: string, restApiId: string): Promise<Api | undefined> {
  const api = await rest(aws, region, restApiId, (client, options) =>
    client.send(new GetRestApiCommand({ restApiId }), options),
  ).catch(unlessAbsent);
  if (!api) return undefined;
  const [{ item: stages = [] }, authorizers] = await Promise.all([
    rest(aws, region, restApiId, (client, options) => client.send(new GetStagesCommand({ restApiId }), options)),
    allPages<Authorizer>(async (position) => {
      const page = await rest(aws, region, restApiId, (client, options) =>
        client.send(new GetAuthorizersCommand({ restApiId, position }), options),
      );
      return [page.items, page.position];
    }),
  ]);
  return {
    name: api.name ?? restApiId,
    isHostDisabled: api.disableExecuteApiEndpoint === true,
    common: {
      kind: "rest-api",
      isInternal: api.endpointConfiguration?.types?.includes("PRIVATE") ?? false,
      policy: toPolicy(api.policy),
      authorizerHeaders: authorizers
        .filter(({ type }) => type !== "COGNITO_USER_POOLS")
        .map(({ identitySource = "" }) => headersIn(identitySource.split(","))),
    },
    stages: stages.map(({ stageName = "", deploymentId, webAclArn }) => ({
      name: stageName,
      read: async () => ({
        routes: await readMethods(aws, region, restApiId, deploymentId),
        webAcl: webAclArn ? await reader.once(webAclArn, () => readWebAcl(aws, reader, webAclArn)) : "none",
      }),
    })),
  };
}

/** As they were deployed, which may be long before the API was last edited. */
async function readMethods(
  aws: Aws,
  region: string,
  restApiId: string,
  deploymentId: string | undefined,
): Promise<Route[]> {
  const { apiSummary = {} } = deploymentId
    ? await rest(aws, region, restApiId, (client, options) =>
        client.send(new GetDeploymentCommand({ restApiId, deploymentId, embed: ["apisummary"] }), options),
      )
    : {};
  const paths: [string, Record<string, MethodSnapshot>][] = Object.entries(apiSummary);
  if (paths.length === 0) {
    const resources = await allPages<Resource>(async (position) => {
      const input = { restApiId, position, limit: 500, embed: ["methods"] };
      const page = await rest(
        aws,
        region,
        restApiId,
        (client, options) => client.send(new GetResourcesCommand(input), options),
        "resources",
      );
      return [page.items, page.position];
    });
    paths.push(
      ...resources.map(({ path = "/", resourceMethods = {} }): (typeof paths)[number] => [path, resourceMethods]),
    );
  }
  return paths.flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { authorizationType = "", apiKeyRequired = false }]) => ({
      method,
      path,
      auth: AUTH[authorizationType] ?? "none",
      needsApiKey: apiKeyRequired,
    })),
  );
}

/** Every item of one of the second API's listings. */
const listing = <Item>(
  aws: Aws,
  region: string,
  id: string,
  send: (
    client: v2.ApiGatewayV2Client,
    NextToken: string | undefined,
    options: { abortSignal: AbortSignal },
  ) => Promise<{ Items?: Item[] | undefined; NextToken?: string | undefined }>,
) =>
  allPages<Item>(async (NextToken) => {
    const page = await http(aws, region, id, (client, options) => send(client, NextToken, options));
    return [page.Items, page.NextToken];
  });

async function readHttpApi(aws: Aws, region: string, ApiId: string): Promise<Api | undefined> {
  const api = await http(aws, region, ApiId, (client, options) =>
    client.send(new v2.GetApiCommand({ ApiId }), options),
  ).catch(unlessAbsent);
  if (!api) return undefined;
  const [stages, all] = await Promise.all([
    listing(aws, region, ApiId, (client, NextToken, options) =>
      client.send(new v2.GetStagesCommand({ ApiId, NextToken }), options),
    ),
    listing(aws, region, ApiId, (client, NextToken, options) =>
      client.send(new v2.GetRoutesCommand({ ApiId, NextToken }), options),
    ),
  ]);
  const authorizers = await Promise.all(
    [
      ...new Set(
        all.flatMap(({ AuthorizationType, AuthorizerId }) => (AuthorizationType === "CUSTOM" && AuthorizerId) || []),
      ),
    ].map((AuthorizerId) =>
      http(aws, region, ApiId, (client, options) =>
        client.send(new v2.GetAuthorizerCommand({ ApiId, AuthorizerId }), options),
      ),
    ),
  );
  // Only the start of a WebSocket is a request.
  const isWebSocket = api.ProtocolType === "WEBSOCKET";
  const starts = isWebSocket ? [all.find(({ RouteKey }) => RouteKey === "$connect") ?? {}] : all;
  const routes = starts.map(
    ({ RouteKey = "", AuthorizationType = "NONE", ApiKeyRequired = false }: Partial<v2.Route>): Route => {
      const [, method = "ANY", path = "/{$default}"] = /^(\S+) (\/.*)/.exec(RouteKey) ?? [];
      return { method, path, auth: AUTH[AuthorizationType] ?? "none", needsApiKey: isWebSocket && ApiKeyRequired };
    },
  );
  return {
    name: api.Name ?? ApiId,
    isHostDisabled: api.DisableExecuteApiEndpoint === true,
    common: {
      kind: "http-api",
      isInternal: false,
      policy: undefined,
      authorizerHeaders: authorizers.map(({ IdentitySource = [] }) => headersIn(IdentitySource)),
    },
    stages: stages.map(({ StageName = "" }) => ({ name: StageName, read: async () => ({ routes, webAcl: "none" }) })),
  };
}

/** The stages behind a custom domain, by the host name that API Gateway gave it. */
export async function readApiDomain(account: Account, region: string, host: string): Promise<Endpoint[] | undefined> {
  const { aws } = account;
  const domains = await listing(aws, region, host, (client, NextToken, options) =>
    client.send(new v2.GetDomainNamesCommand({ NextToken }), options),
  );
  const found = domains.find(({ DomainNameConfigurations = [] }) =>
    DomainNameConfigurations.some(({ ApiGatewayDomainName = "" }) => hostName(ApiGatewayDomainName) === host),
  );
  const DomainName = found?.DomainName;
  if (!DomainName) return undefined;
  const mappings = await listing(aws, region, host, (client, NextToken, options) =>
    client.send(new v2.GetApiMappingsCommand({ DomainName, NextToken }), options),
  );
  const stages = mappings.map(({ ApiId = "", Stage, ApiMappingKey }) =>
    readApi(account, region, ApiId, Stage, {
      domain: DomainName.replace("*", "x"),
      prefix: ApiMappingKey ? `/${ApiMappingKey}` : "",
      verifiesClients: Boolean(found.MutualTlsAuthentication?.TruststoreUri),
    }),
  );
  return (await Promise.all(stages)).flatMap((some) => some ?? []);
}
