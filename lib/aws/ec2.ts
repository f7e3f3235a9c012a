import {
  AuthorizeSecurityGroupIngressCommand,
  DescribeSecurityGroupsCommand,
  EC2Client,
  type IpPermission,
  RevokeSecurityGroupIngressCommand,
  UpdateSecurityGroupRuleDescriptionsIngressCommand,
} from "@aws-sdk/client-ec2";
import type { Aws, Call, Place, Send, WritePermit } from "./connection.ts";

/** An inbound rule. With neither `cidr` nor `prefixListId`, its source is another group. */
export interface InboundRule {
  protocol: string;
  fromPort: number | undefined;
  toPort: number | undefined;
  cidr?: string | undefined;
  prefixListId?: string | undefined;
  description?: string | undefined;
}

export interface Group {
  vpcId: string | undefined;
  rules: InboundRule[];
}

/** A rule for one range on one TCP port. */
export interface TcpRule {
  cidr: string;
  port?: number | undefined;
  description?: string | undefined;
}

/** The rates are those at which EC2 refills its token buckets. */
export function ec2Call(place: Place, action: string, resource: string): Call<EC2Client> {
  const perSecond = /^(Describe|Get)/.test(action) ? 20 : 5;
  return { ...place, client: EC2Client, action: `ec2:${action}`, resource, perSecond };
}

/** The security groups of one account and region. */
export class SecurityGroups {
  constructor(
    private readonly aws: Aws,
    private readonly place: Place,
  ) {}

  /** Each group's VPC and inbound rules, from one call. A group that does not exist is an error. */
  async read(groupIds: string[]): Promise<Map<string, Group>> {
    const command = new DescribeSecurityGroupsCommand({ GroupIds: groupIds });
    const call = ec2Call(this.place, "DescribeSecurityGroups", groupIds.join(", "));
    const { SecurityGroups: groups = [] } = await this.aws.call(call, (ec2, options) => ec2.send(command, options));
    return new Map(
      groups.map(({ GroupId = "", VpcId, IpPermissions = [] }) => [
        GroupId,
        { vpcId: VpcId, rules: IpPermissions.flatMap(flatten) },
      ]),
    );
  }

  async authorize(permit: WritePermit, groupId: string, rules: TcpRule[]): Promise<void> {
    const command = new AuthorizeSecurityGroupIngressCommand(inputFor(groupId, rules));
    await this.#write(permit, "AuthorizeSecurityGroupIngress", groupId, (ec2, options) => ec2.send(command, options));
  }

  /** Returns the rules that were already gone, which only a default VPC reports without failing. */
  async revoke(permit: WritePermit, groupId: string, rules: TcpRule[]): Promise<InboundRule[]> {
    const command = new RevokeSecurityGroupIngressCommand(inputFor(groupId, rules));
    const { UnknownIpPermissions = [] } = await this.#write(
      permit,
      "RevokeSecurityGroupIngress",
      groupId,
      (ec2, options) => ec2.send(command, options),
    );
    return UnknownIpPermissions.flatMap(flatten);
  }

  /** Changes only the descriptions, so the rules never stop applying. */
  async relabel(permit: WritePermit, groupId: string, rules: TcpRule[]): Promise<void> {
    const command = new UpdateSecurityGroupRuleDescriptionsIngressCommand(inputFor(groupId, rules));
    const action = "UpdateSecurityGroupRuleDescriptionsIngress";
    await this.#write(permit, action, groupId, (ec2, options) => ec2.send(command, options));
  }

  #write<Output>(permit: WritePermit, action: string, groupId: string, send: Send<EC2Client, Output>) {
    return this.aws.write(permit, ec2Call(this.place, action, groupId), send);
  }
}

function flatten(permission: IpPermission): InboundRule[] {
  const { IpProtocol = "", IpRanges = [], Ipv6Ranges = [], PrefixListIds = [], UserIdGroupPairs = [] } = permission;
  return [
    ...IpRanges.map(({ CidrIp, Description }) => ({ cidr: CidrIp, description: Description })),
    ...Ipv6Ranges.map(({ CidrIpv6, Description }) => ({ cidr: CidrIpv6, description: Description })),
    ...PrefixListIds.map(({ PrefixListId }) => ({ prefixListId: PrefixListId })),
    ...UserIdGroupPairs.map(() => ({})),
  ].map((source) => ({
    protocol: IpProtocol === "6" ? "tcp" : IpProtocol,
    fromPort: permission.FromPort,
    toPort: permission.ToPort,
    ...source,
  }));
}

function inputFor(GroupId: string, rules: TcpRule[]) {
  const IpPermissions = [...new Set(rules.map(({ port }) => port))].map((port): IpPermission => {
    const onPort = (isIpv6: boolean) =>
      rules.filter((rule) => rule.port === port && rule.cidr.includes(":") === isIpv6);
    const IpRanges = onPort(false).map(({ cidr, description }) => ({ CidrIp: cidr, Description: description }));
    const Ipv6Ranges = onPort(true).map(({ cidr, description }) => ({ CidrIpv6: cidr, Description: description }));
    return {
      IpProtocol: "tcp",
      FromPort: port,
      ToPort: port,
      ...(IpRanges.length > 0 && { IpRanges }),
      ...(Ipv6Ranges.length > 0 && { Ipv6Ranges }),
    };
  });
  return { GroupId, IpPermissions };
}
