import {
  GetIPSetCommand,
  GetRuleGroupCommand,
  GetWebACLCommand,
  GetWebACLForResourceCommand,
  WAFV2Client,
} from "@aws-sdk/client-wafv2";
import { parseArn } from "../../aws/arn.ts";
import type { Aws } from "../../aws/connection.ts";
import { listWafArns, readRegexSet } from "../../aws/waf-listing.ts";
import { ResourceError } from "../../base/errors.ts";
import type { LoadBalancerSummary, WafRule, WebAcl } from "../inventory.ts";
import type { Account } from "./accounts.ts";
import type { Reader } from "./reader.ts";
import { type References, toRule, toWebAcl } from "./waf-rules.ts";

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

export function readRegionAcls({ aws, reader }: Account, region: string): Promise<WebAcl[]> {
  return reader.shared(`each web ACL in ${region}`, async () => {
    const arns = (await reader.once(`web ACLs in ${region}`, () => listWafArns(aws, "WebACLs", { region }))) ?? [];
    const acls = await Promise.all(arns.map((arn) => reader.once(arn, () => readWebAcl(aws, reader, arn))));
    return acls.flatMap((acl) => acl ?? []);
  });
}

export async function readGroupRules(aws: Aws, reader: Reader, arn: string): Promise<WafRule[]> {
  const { Rules = [] } = (await references(aws, reader).ruleGroup(arn)) ?? {};
  return Promise.all(Rules.map((rule) => toRule(rule, arn, references(aws, reader))));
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
    regexSet: (arn) => reader.once(arn, () => readRegexSet(aws, arn, undefined)),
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
