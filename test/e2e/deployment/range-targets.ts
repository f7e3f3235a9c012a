import {
  CreateManagedPrefixListCommand,
  CreateSecurityGroupCommand,
  CreateVpcCommand,
  DescribeSecurityGroupsCommand,
  EC2Client,
  GetManagedPrefixListEntriesCommand,
} from "@aws-sdk/client-ec2";
import { CreateIPSetCommand, GetIPSetCommand, WAFV2Client } from "@aws-sdk/client-wafv2";
import { ACCOUNT, REGION } from "../ministack/start.ts";

export async function createSecurityGroup({ client }) {
  const ec2 = client(EC2Client);
  const { VpcId } = (await ec2.send(new CreateVpcCommand({ CidrBlock: "10.0.0.0/16" }))).Vpc;
  const { GroupId } = await ec2.send(new CreateSecurityGroupCommand({ VpcId, GroupName: "site", Description: "site" }));

  async function ranges() {
    const { SecurityGroups } = await ec2.send(new DescribeSecurityGroupsCommand({ GroupIds: [GroupId] }));
    return SecurityGroups[0].IpPermissions.flatMap(({ IpRanges = [], Ipv6Ranges = [] }) => [
      ...IpRanges.map(({ CidrIp }) => CidrIp),
      ...Ipv6Ranges.map(({ CidrIpv6 }) => CidrIpv6),
    ]).sort();
  }

  return { id: GroupId, arn: `arn:aws:ec2:${REGION}:${ACCOUNT}:security-group/${GroupId}`, vpcId: VpcId, ranges };
}

export async function createPrefixList({ client }) {
  const ec2 = client(EC2Client);
  const { PrefixList } = await ec2.send(
    new CreateManagedPrefixListCommand({ PrefixListName: "site", AddressFamily: "IPv4", MaxEntries: 20 }),
  );
  const { PrefixListId } = PrefixList;
  const ranges = async () =>
    (await ec2.send(new GetManagedPrefixListEntriesCommand({ PrefixListId }))).Entries.map(({ Cidr }) => Cidr).sort();
  return { id: PrefixListId, ranges };
}

export async function createIpSet({ client }) {
  const waf = client(WAFV2Client);
  const named = { Name: "site", Scope: "REGIONAL" };
  const { Summary } = await waf.send(new CreateIPSetCommand({ ...named, IPAddressVersion: "IPV4", Addresses: [] }));
  const ranges = async () => (await waf.send(new GetIPSetCommand({ ...named, Id: Summary.Id }))).IPSet.Addresses.sort();
  return { arn: Summary.ARN, ranges };
}
