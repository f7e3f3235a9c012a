import {
  ApiGatewayV2Client,
  CreateApiCommand,
  CreateAuthorizerCommand,
  CreateIntegrationCommand,
  CreateRouteCommand,
  CreateStageCommand,
} from "@aws-sdk/client-apigatewayv2";
import { REGION } from "../ministack/start.ts";

/** An HTTP API in front of `backendUrl`. It has no route until it is given its authorizer. */
export async function createHttpApi({ client }, backendUrl) {
  const gateway = client(ApiGatewayV2Client);
  const { ApiId } = await gateway.send(new CreateApiCommand({ Name: "site", ProtocolType: "HTTP" }));
  await gateway.send(new CreateStageCommand({ ApiId, StageName: "$default", AutoDeploy: true }));
  const { IntegrationId } = await gateway.send(
    new CreateIntegrationCommand({
      ApiId,
      IntegrationType: "HTTP_PROXY",
      IntegrationMethod: "ANY",
      IntegrationUri: backendUrl,
      PayloadFormatVersion: "1.0",
    }),
  );

  /** As docs/recipes/authorizer.tf does it, from the module's outputs. */
  async function authorizeWith(functionArn, { cache_seconds, http_identity_sources }) {
    const { AuthorizerId } = await gateway.send(
      new CreateAuthorizerCommand({
        ApiId,
        Name: "origin-token",
        AuthorizerType: "REQUEST",
        AuthorizerPayloadFormatVersion: "2.0",
        EnableSimpleResponses: true,
        AuthorizerUri: `arn:aws:apigateway:${REGION}:lambda:path/2015-03-31/functions/${functionArn}/invocations`,
        AuthorizerResultTtlInSeconds: cache_seconds.value,
        IdentitySource: http_identity_sources.value,
      }),
    );
    const Target = `integrations/${IntegrationId}`;
    await gateway.send(
      new CreateRouteCommand({ ApiId, RouteKey: "$default", AuthorizationType: "CUSTOM", AuthorizerId, Target }),
    );
  }

  return { id: ApiId, host: `${ApiId}.execute-api.localhost`, authorizeWith };
}
