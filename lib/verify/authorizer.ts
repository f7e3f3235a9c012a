import type { APIGatewayAuthorizerResult, APIGatewaySimpleAuthorizerResult } from "aws-lambda";
import { EventError } from "../base/errors.ts";
import type { HttpEvent, Verifier } from "./api.ts";
import { headersOf } from "./servers/lambda.ts";

interface AuthorizerEvent extends HttpEvent {
  type?: string;
  version?: string;
  methodArn?: string;
}

type Answer = APIGatewaySimpleAuthorizerResult | APIGatewayAuthorizerResult;

/** When it cannot tell, it throws: API Gateway then answers 500 and caches nothing, where it would cache a refusal. */
export const createAuthorizer =
  ({ accepts }: Verifier) =>
  async (event: AuthorizerEvent | null): Promise<Answer> => {
    const isSimple = event?.version === "2.0";
    const stage = /^arn:[^/]+\/[^/]+\//.exec(event?.methodArn ?? "")?.[0];
    if (event?.type !== "REQUEST" || !(isSimple || stage))
      throw new EventError("This is not the event of a REQUEST authorizer. Give the authorizer that type.");
    const isAuthorized = await accepts(headersOf(event));
    if (isSimple) return { isAuthorized };
    // A cached policy is used for every method of the stage.
    const statement = {
      Action: "execute-api:Invoke",
      Effect: isAuthorized ? "Allow" : "Deny",
      Resource: `${stage}*`,
    } as const;
    return { principalId: "cloudfront", policyDocument: { Version: "2012-10-17", Statement: [statement] } };
  };
