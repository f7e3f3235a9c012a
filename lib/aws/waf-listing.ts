import {
  GetRegexPatternSetCommand,
  ListRuleGroupsCommand,
  ListTagsForResourceCommand,
  ListWebACLsCommand,
  type Tag,
  WAFV2Client,
} from "@aws-sdk/client-wafv2";
import { parseArn, regionOf } from "./arn.ts";
import type { Aws, Place } from "./connection.ts";
import { allPages } from "./pages.ts";

const Scope = "REGIONAL";
const Limit = 100;

const call = (action: string, resource: string, { region = regionOf(resource), roleArn }: Place) => ({
  client: WAFV2Client,
  action: `wafv2:${action}`,
  resource,
  region,
  roleArn,
  perSecond: 5,
});

/** WAF gives a marker with its last page too. */
const pageOf = <T>(items: T[] | undefined, marker: string | undefined): [T[] | undefined, string | undefined] => [
  items,
  items?.length ? marker : undefined,
];

export async function listWafArns(aws: Aws, kind: "WebACLs" | "RuleGroups", place: Place): Promise<string[]> {
  const summaries = await allPages<{ ARN?: string | undefined }>((NextMarker) =>
    aws.call(call(`List${kind}`, place.region ?? "the region", place), async (client, options) => {
      const input = { Scope, Limit, NextMarker } as const;
      if (kind === "WebACLs") {
        const page = await client.send(new ListWebACLsCommand(input), options);
        return pageOf(page.WebACLs, page.NextMarker);
      }
      const page = await client.send(new ListRuleGroupsCommand(input), options);
      return pageOf(page.RuleGroups, page.NextMarker);
    }),
  );
  return summaries.flatMap(({ ARN }) => ARN ?? []);
}

export async function readWafTagKeys(aws: Aws, ResourceARN: string, roleArn: string | undefined): Promise<string[]> {
  const tags = await allPages<Tag>(async (NextMarker) => {
    const page = await aws.call(call("ListTagsForResource", ResourceARN, { roleArn }), (client, options) =>
      client.send(new ListTagsForResourceCommand({ ResourceARN, Limit, NextMarker }), options),
    );
    return pageOf(page.TagInfoForResource?.TagList, page.NextMarker);
  });
  return tags.flatMap(({ Key }) => Key ?? []);
}

export async function readRegexSet(aws: Aws, arn: string, roleArn: string | undefined): Promise<string[]> {
  const [, , Name, Id] = parseArn(arn).resource.split("/");
  const { RegexPatternSet } = await aws.call(call("GetRegexPatternSet", arn, { roleArn }), (client, options) =>
    client.send(new GetRegexPatternSetCommand({ Name, Id, Scope }), options),
  );
  return RegexPatternSet?.RegularExpressionList?.flatMap(({ RegexString }) => RegexString ?? []) ?? [];
}
