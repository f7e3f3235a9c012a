import {
  AuthorizeSecurityGroupIngressCommand,
  DescribeManagedPrefixListsCommand,
  DescribeSecurityGroupsCommand,
  EC2Client,
  GetManagedPrefixListEntriesCommand,
  ModifyManagedPrefixListCommand,
  RevokeSecurityGroupIngressCommand,
} from "@aws-sdk/client-ec2";
import { DescribeLoadBalancersCommand, ElasticLoadBalancingV2Client } from "@aws-sdk/client-elastic-load-balancing-v2";
import { mockClient } from "aws-sdk-client-mock";
import { afterAll, beforeEach, describe, expect, it } from "vitest";
import { Aws } from "../../lib/aws/connection.ts";
import { SecurityGroups } from "../../lib/aws/ec2.ts";
import { attachedGroups } from "../../lib/aws/load-balancer.ts";
import { PrefixLists } from "../../lib/aws/prefix-list.ts";
import { systemClock } from "../../lib/base/clock.ts";

const ec2 = mockClient(EC2Client);
const elb = mockClient(ElasticLoadBalancingV2Client);
afterAll(() => {
  ec2.restore();
  elb.restore();
});
const permit = { beforeWrite: async () => 1000, writeUnanswered() {} };
const connect = () => new Aws({ clock: systemClock, sdk: {} }, { deadline: Date.now() + 60_000 });
const inputs = (command) => ec2.commandCalls(command).map(({ args }) => args[0].input);

beforeEach(() => {
  ec2.reset();
});

describe("the security group adapter", () => {
  const groups = () => new SecurityGroups(connect(), { region: "eu-west-1" });

  it("reads every kind of inbound source as a rule of its own, and no outbound rule", async () => {
    const ports = { fromPort: 443, toPort: 443, protocol: "tcp" };
    const IpPermissions = [
      {
        IpProtocol: "6",
        FromPort: 443,
        ToPort: 443,
        IpRanges: [{ CidrIp: "5.0.0.0/24", Description: "originlock" }],
        Ipv6Ranges: [{ CidrIpv6: "2600::/32" }],
        PrefixListIds: [{ PrefixListId: "pl-1" }],
      },
      { IpProtocol: "-1", UserIdGroupPairs: [{ GroupId: "sg-2" }] },
    ];
    const group = { GroupId: "sg-1", VpcId: "vpc-1", IpPermissions, IpPermissionsEgress: IpPermissions };
    ec2.on(DescribeSecurityGroupsCommand, { GroupIds: ["sg-1"] }).resolves({ SecurityGroups: [group] });
    const { vpcId, rules } = (await groups().read(["sg-1"])).get("sg-1");
    expect(vpcId).toBe("vpc-1");
    expect(rules).toEqual([
      { ...ports, cidr: "5.0.0.0/24", description: "originlock" },
      { ...ports, cidr: "2600::/32" },
      { ...ports, prefixListId: "pl-1" },
      { protocol: "-1" },
    ]);
    expect(await ec2.call(0).thisValue.config.region()).toBe("eu-west-1");
  });

  it("adds several ports and both families in one call", async () => {
    ec2.on(AuthorizeSecurityGroupIngressCommand).resolves({});
    await groups().authorize(permit, "sg-1", [
      { cidr: "5.0.0.0/24", port: 443, description: "a" },
      { cidr: "5.0.0.0/24", port: 80, description: "b" },
      { cidr: "2600::/32", port: 443, description: "c" },
    ]);
    const on = (port, Description) => ({
      IpProtocol: "tcp",
      FromPort: port,
      ToPort: port,
      IpRanges: [{ CidrIp: "5.0.0.0/24", Description }],
    });
    const Ipv6Ranges = [{ CidrIpv6: "2600::/32", Description: "c" }];
    expect(inputs(AuthorizeSecurityGroupIngressCommand)).toEqual([
      { GroupId: "sg-1", IpPermissions: [{ ...on(443, "a"), Ipv6Ranges }, on(80, "b")] },
    ]);
  });

  it("returns the rules that a default VPC did not know", async () => {
    const UnknownIpPermissions = [
      { IpProtocol: "tcp", FromPort: 80, ToPort: 80, IpRanges: [{ CidrIp: "5.0.0.0/24" }] },
    ];
    ec2.on(RevokeSecurityGroupIngressCommand).resolves({ UnknownIpPermissions });
    expect(await groups().revoke(permit, "sg-1", [{ cidr: "5.0.0.0/24", port: 80 }])).toMatchObject([
      { cidr: "5.0.0.0/24", fromPort: 80 },
    ]);
  });

  it("sends no write that the lease does not allow", async () => {
    const expired = { ...permit, beforeWrite: () => Promise.reject(new Error("lease")) };
    await expect(groups().revoke(expired, "sg-1", [{ cidr: "5.0.0.0/24", port: 80 }])).rejects.toThrow("lease");
    expect(ec2.calls()).toEqual([]);
  });
});

describe("the prefix list adapter", () => {
  const lists = () => new PrefixLists(connect(), {});
  const list = { id: "pl-1", version: 7 };

  it("reads every page of the described version", async () => {
    ec2
      .on(GetManagedPrefixListEntriesCommand)
      .resolvesOnce({ Entries: [{ Cidr: "5.0.0.0/24" }], NextToken: "more" })
      .resolvesOnce({ Entries: [{ Cidr: "6.0.0.0/24", Description: "office" }] });
    expect(await lists().entries(list)).toEqual([
      { cidr: "5.0.0.0/24" },
      { cidr: "6.0.0.0/24", description: "office" },
    ]);
    expect(inputs(GetManagedPrefixListEntriesCommand)).toEqual([
      { PrefixListId: "pl-1", TargetVersion: 7 },
      { PrefixListId: "pl-1", TargetVersion: 7, NextToken: "more" },
    ]);
  });

  it("tells a list that AWS or IPAM manages from the customer's", async () => {
    ec2.on(DescribeManagedPrefixListsCommand).resolves({
      PrefixLists: [{ OwnerId: "AWS" }, { OwnerId: "1", IpamPrefixListResolverSyncEnabled: true }, { OwnerId: "1" }],
    });
    expect((await lists().describe(["pl-1"])).map(({ isManaged }) => isManaged)).toEqual([true, true, false]);
  });

  it("writes under the version that it read", async () => {
    ec2.on(ModifyManagedPrefixListCommand).resolves({});
    await lists().modify(permit, list, { remove: ["5.0.0.0/24"] });
    expect(inputs(ModifyManagedPrefixListCommand)).toEqual([
      { PrefixListId: "pl-1", CurrentVersion: 7, RemoveEntries: [{ Cidr: "5.0.0.0/24" }] },
    ]);
  });
});

describe("the load balancer adapter", () => {
  it("asks the ARN's region for the attached groups", async () => {
    const arn = "arn:aws:elasticloadbalancing:ap-south-1:111122223333:loadbalancer/app/web/1";
    elb
      .on(DescribeLoadBalancersCommand, { LoadBalancerArns: [arn] })
      .resolves({ LoadBalancers: [{ SecurityGroups: ["sg-1"] }] });
    expect(await attachedGroups(connect(), arn, undefined)).toEqual(["sg-1"]);
    expect(await elb.call(0).thisValue.config.region()).toBe("ap-south-1");
  });
});
