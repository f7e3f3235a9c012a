import { CreateRuleGroupCommand, GetRuleGroupCommand, WAFV2Client } from "@aws-sdk/client-wafv2";

const searchStringsIn = (value) =>
  value instanceof Object
    ? Object.entries(value).flatMap(([key, inner]) =>
        key === "SearchString" ? Buffer.from(inner).toString() : searchStringsIn(inner),
      )
    : [];

/** An empty rule group, whose rule the rotator builds. MiniStack's WAF refuses nothing, so it can only be read back. */
export async function createRuleGroup({ client }) {
  const waf = client(WAFV2Client);
  const named = { Name: "originlock", Scope: "REGIONAL" };
  const VisibilityConfig = { MetricName: "originlock", CloudWatchMetricsEnabled: true, SampledRequestsEnabled: false };
  const { Summary } = await waf.send(new CreateRuleGroupCommand({ ...named, Capacity: 50, VisibilityConfig }));
  const tokens = async () =>
    searchStringsIn((await waf.send(new GetRuleGroupCommand({ ...named, Id: Summary.Id }))).RuleGroup.Rules);
  return { arn: Summary.ARN, tokens };
}
