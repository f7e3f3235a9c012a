import {
  DescribeListenersCommand,
  DescribeLoadBalancersCommand,
  DescribeTagsCommand,
  ElasticLoadBalancingV2Client,
  type Listener,
  type LoadBalancer,
} from "@aws-sdk/client-elastic-load-balancing-v2";
import { regionOf } from "./arn.ts";
import type { Aws, Place } from "./connection.ts";
import { plainHost } from "./host-names.ts";
import { allPages } from "./pages.ts";

export const ARNS_IN_A_TAG_CALL = 20;

const call = (action: string, resource: string, { region = regionOf(resource), roleArn }: Place) => ({
  client: ElasticLoadBalancingV2Client,
  action: `elasticloadbalancing:${action}`,
  resource,
  region,
  roleArn,
  perSecond: 10,
});

/** The ids of the security groups that are attached to a load balancer. */
export async function attachedGroups(aws: Aws, arn: string, roleArn: string | undefined): Promise<string[]> {
  const command = new DescribeLoadBalancersCommand({ LoadBalancerArns: [arn] });
  const { LoadBalancers } = await aws.call(call("DescribeLoadBalancers", arn, { roleArn }), (elb, options) =>
    elb.send(command, options),
  );
  return LoadBalancers?.[0]?.SecurityGroups ?? [];
}

/** A region's application load balancers. */
export async function listLoadBalancers(aws: Aws, place: Place): Promise<{ arn: string; host: string }[]> {
  const found = await allPages<LoadBalancer>(async (Marker) => {
    const page = await aws.call(call("DescribeLoadBalancers", place.region ?? "the region", place), (elb, options) =>
      elb.send(new DescribeLoadBalancersCommand({ Marker }), options),
    );
    return [page.LoadBalancers, page.NextMarker];
  });
  return found.flatMap(({ LoadBalancerArn: arn, DNSName = "", Type = "application" }) =>
    arn && Type === "application" ? { arn, host: plainHost(DNSName) } : [],
  );
}

export async function listListeners(aws: Aws, LoadBalancerArn: string, roleArn: string | undefined): Promise<string[]> {
  const found = await allPages<Listener>(async (Marker) => {
    const page = await aws.call(call("DescribeListeners", LoadBalancerArn, { roleArn }), (elb, options) =>
      elb.send(new DescribeListenersCommand({ LoadBalancerArn, Marker }), options),
    );
    return [page.Listeners, page.NextMarker];
  });
  return found.flatMap(({ ListenerArn }) => ListenerArn ?? []);
}

/** The keys of the tags of load balancers and rules in one region, by ARN. */
export async function readElbTagKeys(aws: Aws, ResourceArns: string[], roleArn: string | undefined) {
  const { TagDescriptions = [] } = await aws.call(
    call("DescribeTags", ResourceArns[0] ?? "", { roleArn }),
    (elb, options) => elb.send(new DescribeTagsCommand({ ResourceArns }), options),
  );
  return TagDescriptions.map(
    ({ ResourceArn = "", Tags = [] }) => [ResourceArn, Tags.flatMap(({ Key }) => Key ?? [])] as const,
  );
}
