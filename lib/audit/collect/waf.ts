import {
  GetIPSetCommand,
  GetRuleGroupCommand,
  GetWebACLCommand,
  GetWebACLForResourceCommand,
  WAFV2Client,
} from "@aws-sdk/client-wafv2";
import { parseArn } from "../../aws/arn.ts";
import type { Aws } from "../../aws/connection.ts";
import { ResourceError } from "../../base/errors.ts";
import type { LoadBalancerSummary, WebAcl } from "../inventory.ts";
import type { Reader } from "./reader.ts";
import { type References, toWebAcl } from "./waf-rules.ts";

const Scope = "REGIONAL";

const waf = (action: string, region: string, resource: string, perSecond = 5) => ({
  client: WAFV2Client,
  action: `wafv2:${action}`,
  region,
  resource,
  perSecond,
});

function locate(arn: string) {
  const { region, resource } = parseArn(arn);
  const [, , Name, Id] = resource.split("/");
  return { region, key: { Name, Id, Scope } as const };
}

export async function readAssociatedAcl(aws: Aws, reader: Reader, { arn, region }: LoadBalancerSummary) {
  const { WebACL } = await aws.call(waf("GetWebACLForResource", region, arn, 1), (client, options) =>
    client.send(new GetWebACLForResourceCommand({ ResourceArn: arn }), options),
  );
  return WebACL?.ARN ? toWebAcl(WebACL, references(aws, reader)) : "none";
}

export async function readWebAcl(aws: Aws, reader: Reader, arn: string): Promise<WebAcl> {
  const { region, key } = locate(arn);
  const { WebACL } = await aws.call(waf("GetWebACL", region, arn), (client, options) =>
    client.send(new GetWebACLCommand(key), options),
  );
  if (!WebACL) throw new ResourceError(`WAF sent no web ACL for ${arn}.`);
  return toWebAcl(WebACL, references(aws, reader));
}

function references(aws: Aws, reader: Reader): References {
  return {
    ruleGroup: (arn) =>
      reader.once(arn, async () => {
        const { region, key } = locate(arn);
        const { RuleGroup } = await aws.call(waf("GetRuleGroup", region, arn), (client, options) =>
          // Only the ARN finds a group that another account shares.
          client.send(new GetRuleGroupCommand({ ...key, ARN: arn }), options),
        );
        return RuleGroup;
      }),
    ipSet: (arn) =>
      reader.once(arn, async () => {
        const { region, key } = locate(arn);
        const { IPSet } = await aws.call(waf("GetIPSet", region, arn), (client, options) =>
          client.send(new GetIPSetCommand(key), options),
        );
        return IPSet?.Addresses ?? [];
      }),
  };
}
