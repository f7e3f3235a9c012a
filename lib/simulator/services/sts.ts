import { ApiError, type ApiRequest, type Operation, type Service } from "../api.ts";
import { queryResponse, xmlError } from "../protocols.ts";
import { accessKeyFor } from "../sdk-transport.ts";

export class Sts implements Service {
  readonly name = "sts";
  readonly codes = { throttled: "Throttling", denied: "AccessDenied", internal: "InternalFailure" };
  readonly encodeError = xmlError;
  /** The ARNs of the roles that trust the functions. */
  readonly roles = new Set<string>();

  decode(request: ApiRequest): Operation | undefined {
    const input = new URLSearchParams(request.body);
    if (input.get("Action") === "GetCallerIdentity") {
      const run = () =>
        queryResponse("GetCallerIdentity", {
          Account: request.account,
          Arn: `arn:aws:iam::${request.account}:user/someone`,
        });
      return { action: "sts:GetCallerIdentity", resources: [], isWrite: false, run };
    }
    if (input.get("Action") !== "AssumeRole") return undefined;
    const arn = input.get("RoleArn") ?? "";
    const run = () => {
      if (!this.roles.has(arn))
        throw new ApiError("AccessDenied", `Not authorized to perform sts:AssumeRole on ${arn}`, 403);
      const AccessKeyId = accessKeyFor(arn.split(":")[4] ?? "", arn.split("/").at(-1));
      return queryResponse("AssumeRole", {
        Credentials: { AccessKeyId, SecretAccessKey: "simulated", SessionToken: "simulated" },
      });
    };
    return { action: "sts:AssumeRole", resources: [arn], isWrite: false, run };
  }
}
