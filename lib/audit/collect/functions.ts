import {
  type FunctionConfiguration,
  type FunctionUrlConfig,
  GetFunctionUrlConfigCommand,
  GetPolicyCommand,
  LambdaClient,
  ListFunctionsCommand,
  ListFunctionUrlConfigsCommand,
} from "@aws-sdk/client-lambda";
import { AwsError } from "../../aws/aws-error.ts";
import { allPages } from "../../aws/pages.ts";
import { type Endpoint, hostName } from "../inventory.ts";
import type { Account } from "./accounts.ts";
import { toPolicy } from "./policy.ts";

// Lambda allows 15 of these calls a second in all.
export const lambda = (action: string, region: string, resource: string) => ({
  client: LambdaClient,
  action: `lambda:${action}`,
  region,
  resource,
  lane: "lambda",
  perSecond: 12,
});

export const unlessMissing = (error: unknown): undefined => {
  if (!(error instanceof AwsError && error.kind === "missing")) throw error;
};

/** One host that takes every request, with a signature or without. */
export function functionEndpoint(
  known: Pick<Endpoint, "kind" | "arn" | "name" | "region" | "account" | "dnsName" | "policy">,
  isSigned: boolean,
): Endpoint {
  const route = { method: "ANY", path: "/{$default}", auth: isSigned ? "iam" : "none", needsApiKey: false } as const;
  return {
    ...known,
    routes: [route],
    isInternal: false,
    authorizerHeaders: [],
    verifiesClients: false,
    webAcl: "none",
  };
}

type Url = Pick<FunctionUrlConfig, "FunctionUrl" | "FunctionArn" | "AuthType">;

/** A URL's host does not name its function, so each function is asked: first for its own, and then for its aliases'. */
export async function readFunctionUrl(
  { id, aws, reader }: Account,
  region: string,
  host: string,
): Promise<Endpoint[] | undefined> {
  const names = await reader.shared(`functions in ${region}`, async () => {
    const functions = await allPages<FunctionConfiguration>(async (Marker) => {
      const page = await aws.call(lambda("ListFunctions", region, region), (client, options) =>
        client.send(new ListFunctionsCommand({ Marker }), options),
      );
      return [page.Functions, page.NextMarker];
    });
    return functions.flatMap(({ FunctionName }) => FunctionName ?? []);
  });
  const own = async (FunctionName: string): Promise<Url[]> => [
    await aws.call(lambda("GetFunctionUrlConfig", region, FunctionName), (client, options) =>
      client.send(new GetFunctionUrlConfigCommand({ FunctionName }), options),
    ),
  ];
  const ofAliases = (FunctionName: string) =>
    allPages<Url>(async (Marker) => {
      const page = await aws.call(lambda("ListFunctionUrlConfigs", region, FunctionName), (client, options) =>
        client.send(new ListFunctionUrlConfigsCommand({ FunctionName, Marker }), options),
      );
      return [page.FunctionUrlConfigs, page.NextMarker];
    });
  for (const read of [own, ofAliases]) {
    const urls = await reader.shared(`function URLs in ${region} ${read === own}`, () =>
      Promise.all(names.map((name) => read(name).catch(unlessMissing))),
    );
    const found = urls.flat().find((url) => url?.FunctionUrl && hostName(new URL(url.FunctionUrl).host) === host);
    if (!found) continue;
    const { FunctionArn: FunctionName = "", AuthType } = found;
    const isSigned = AuthType === "AWS_IAM";
    const granted = isSigned
      ? await aws
          .call(lambda("GetPolicy", region, FunctionName), (client, options) =>
            client.send(new GetPolicyCommand({ FunctionName }), options),
          )
          .catch(unlessMissing)
      : undefined;
    const name = FunctionName.replace(/.*:function:/, "");
    return [
      functionEndpoint(
        {
          kind: "function-url",
          arn: FunctionName,
          name,
          region,
          account: id,
          dnsName: host,
          policy: toPolicy(granted?.Policy),
        },
        isSigned,
      ),
    ];
  }
  return undefined;
}
