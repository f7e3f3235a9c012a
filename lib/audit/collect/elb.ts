import {
  DescribeListenersCommand,
  DescribeLoadBalancerAttributesCommand,
  DescribeLoadBalancersCommand,
  DescribeRulesCommand,
  ElasticLoadBalancingV2Client,
  type Rule,
  type RuleCondition,
  type Listener as SdkListener,
  type LoadBalancer as SdkLoadBalancer,
} from "@aws-sdk/client-elastic-load-balancing-v2";
import type { Aws } from "../../aws/connection.ts";
import { allPages } from "../../aws/pages.ts";
import { headerRegex } from "../conditions.ts";
import {
  ALWAYS,
  type Condition,
  hostName,
  type Listener,
  type ListenerRule,
  type LoadBalancerSummary,
} from "../inventory.ts";

const elb = (action: string, region: string, resource: string) => ({
  client: ElasticLoadBalancingV2Client,
  action: `elasticloadbalancing:${action}`,
  region,
  resource,
  perSecond: 8,
});

export async function readLoadBalancers(aws: Aws, region: string): Promise<LoadBalancerSummary[]> {
  const found = await allPages<SdkLoadBalancer>(async (Marker) => {
    const page = await aws.call(elb("DescribeLoadBalancers", region, region), (client, options) =>
      client.send(new DescribeLoadBalancersCommand({ Marker }), options),
    );
    return [page.LoadBalancers, page.NextMarker];
  });
  return found.map((one) => ({
    arn: one.LoadBalancerArn ?? "",
    name: one.LoadBalancerName ?? "",
    region,
    dnsName: hostName(one.DNSName ?? ""),
    vpcId: one.VpcId ?? "",
    isApplication: (one.Type ?? "application") === "application",
    isInternal: one.Scheme === "internal",
    hasIpv6: one.IpAddressType?.startsWith("dualstack") ?? false,
    groupIds: one.SecurityGroups ?? [],
  }));
}

export async function readFailsOpen(aws: Aws, { arn, region }: LoadBalancerSummary): Promise<boolean> {
  const { Attributes = [] } = await aws.call(elb("DescribeLoadBalancerAttributes", region, arn), (client, options) =>
    client.send(new DescribeLoadBalancerAttributesCommand({ LoadBalancerArn: arn }), options),
  );
  return Attributes.some(({ Key, Value }) => Key === "waf.fail_open.enabled" && Value === "true");
}

export async function readListeners(aws: Aws, { arn, region, isApplication }: LoadBalancerSummary) {
  const listeners = await allPages<SdkListener>(async (Marker) => {
    const page = await aws.call(elb("DescribeListeners", region, arn), (client, options) =>
      client.send(new DescribeListenersCommand({ LoadBalancerArn: arn, Marker }), options),
    );
    return [page.Listeners, page.NextMarker];
  });
  return Promise.all(
    listeners.map(
      async ({ ListenerArn = "", Port = 0, MutualAuthentication }): Promise<Listener> => ({
        arn: ListenerArn,
        port: Port,
        verifiesClients: MutualAuthentication?.Mode === "verify",
        rules: isApplication ? await readRules(aws, region, ListenerArn) : [],
      }),
    ),
  );
}

async function readRules(aws: Aws, region: string, ListenerArn: string): Promise<ListenerRule[]> {
  const rules = await allPages<Rule>(async (Marker) => {
    const page = await aws.call(elb("DescribeRules", region, ListenerArn), (client, options) =>
      client.send(new DescribeRulesCommand({ ListenerArn, Marker }), options),
    );
    return [page.Rules, page.NextMarker];
  });
  const rank = ({ priority }: ListenerRule) => (priority === "default" ? Number.MAX_SAFE_INTEGER : priority);
  return rules.map(toRule).sort((a, b) => rank(a) - rank(b));
}

function toRule({ RuleArn = "", IsDefault, Priority, Conditions = [], Actions = [] }: Rule): ListenerRule {
  return {
    arn: RuleArn,
    priority: IsDefault || Priority === "default" ? "default" : Number(Priority),
    condition: { kind: "and", parts: Conditions.map(toCondition) },
    // An action of a kind that we do not know is taken to forward.
    forwards: !Actions.some(({ Type }) => Type === "fixed-response" || Type === "redirect"),
  };
}

function toCondition(condition: RuleCondition): Condition {
  const { Field, HttpHeaderConfig: header } = condition;
  if (Field === "http-header" && header) {
    const name = header.HttpHeaderName?.toLowerCase() ?? "";
    const globs = (header.Values ?? []).map(
      (value): Condition => ({ kind: "header", name, value, match: "glob", transform: "ignore-case" }),
    );
    const regexes = header.RegexValues?.length ? header.RegexValues : (condition.RegexValues ?? []);
    return { kind: "or", parts: [...globs, ...regexes.map((regex) => headerRegex(name, regex, "ignore-case"))] };
  }
  const values =
    (condition.HostHeaderConfig ?? condition.PathPatternConfig ?? condition.SourceIpConfig)?.Values ??
    condition.Values ??
    [];
  if (Field === "source-ip" && values.length > 0) return { kind: "source", cidrs: values };
  if (Field === "host-header" && values.length > 0) return { kind: "host", patterns: values.map(hostName).sort() };
  if (Field === "path-pattern" && values.some((path) => /^\/?\*+$/.test(path))) return ALWAYS;
  return { kind: "other", text: JSON.stringify(condition) };
}
