import {
  ACCOUNT,
  ApiError,
  type ApiRequest,
  type Operation,
  type Place,
  REGION,
  type Service,
  type World,
} from "../api.ts";
import { decodeQuery, toXml, xmlResponse } from "../protocols.ts";
import { decodePermissions, encodePermissions, type PermissionInput } from "./ec2-permissions.ts";
import { type GroupRule, SecurityGroup } from "./ec2-security-group.ts";
import { PrefixList, type PrefixListOptions } from "./prefix-list.ts";

interface Input {
  Action: string;
  GroupId?: string | string[];
  IpPermissions?: PermissionInput[];
  Filter?: { Name: string; Value: string[] }[];
  PrefixListId?: string | string[];
  TargetVersion?: string;
  CurrentVersion?: string;
  NextToken?: string;
  AddEntry?: { Cidr: string; Description?: string }[];
  RemoveEntry?: { Cidr: string }[];
}

type Actions = Record<string, (asOf: number) => object>;

const HOME = { account: ACCOUNT, region: REGION };

/** Security groups and managed prefix lists. */
export class Ec2 implements Service {
  readonly name = "ec2";
  readonly codes = { throttled: "RequestLimitExceeded", denied: "UnauthorizedOperation", internal: "InternalError" };
  readonly groups = new Map<string, SecurityGroup>();
  readonly prefixLists = new Map<string, PrefixList>();

  constructor(private readonly world: World) {}

  createGroup(place: Place = HOME): SecurityGroup {
    const group = new SecurityGroup(this.world, place, this.prefixLists);
    this.groups.set(group.id, group);
    return group;
  }

  createPrefixList(options: PrefixListOptions, place: Place = HOME): PrefixList {
    const list = new PrefixList(this.world, place, options);
    this.prefixLists.set(list.id, list);
    return list;
  }

  /** The ranges that these groups let in on a TCP port, on one node at one moment. */
  admitted(groupIds: string[], port: number, node: number, time: number): string[] {
    const opensPort = ({ protocol, fromPort = 0, toPort = 0 }: GroupRule) =>
      protocol === "-1" || (protocol === "tcp" && fromPort <= port && port <= toPort);
    const listed = (id = "") => this.prefixLists.get(id)?.history.onNode(node, time).value ?? [];
    return groupIds
      .flatMap((id) => this.groups.get(id)?.history.onNode(node, time).value ?? [])
      .filter(opensPort)
      .flatMap((rule) => rule.cidr ?? listed(rule.prefixListId).map(({ cidr }) => cidr));
  }

  encodeError({ code, message, status }: ApiError) {
    return xmlResponse(toXml({ Response: { Errors: { Error: { Code: code, Message: message } } } }), status);
  }

  decode(request: ApiRequest): Operation | undefined {
    const input = decodeQuery(request.body) as Input;
    const { Action, GroupId, PrefixListId } = input;
    const run = { ...this.#groupActions(input, request), ...this.#listActions(input, request) }[Action];
    if (!run) return undefined;
    const isWrite = !/^(Describe|Get)/.test(Action);
    const resource = GroupId ? `security-group/${GroupId}` : `prefix-list/${PrefixListId}`;
    return {
      action: `ec2:${Action}`,
      resources: [Action.startsWith("Describe") ? "*" : `arn:aws:ec2:${request.region}:${request.account}:${resource}`],
      isWrite,
      limit: isWrite ? { burst: 50, perSecond: 5 } : { burst: 100, perSecond: 20 },
      run: (asOf) => xmlResponse(toXml({ [`${Action}Response`]: run(asOf) }, "item")),
    };
  }

  #groupActions({ GroupId = [], IpPermissions }: Input, place: Place): Actions {
    const group = (id = String(GroupId)) => find(this.groups, id, place, "InvalidGroup.NotFound");
    return {
      DescribeSecurityGroups: (asOf) => ({
        securityGroupInfo: [GroupId].flat().map((groupId) => ({
          groupId,
          vpcId: group(groupId).vpcId,
          ipPermissions: encodePermissions(group(groupId).history.asOf(asOf).value),
        })),
      }),
      AuthorizeSecurityGroupIngress: () => {
        group().authorize(decodePermissions(IpPermissions));
        return { return: true };
      },
      RevokeSecurityGroupIngress: () => {
        const unknown = group().revoke(decodePermissions(IpPermissions));
        return { return: true, unknownIpPermissionSet: encodePermissions(unknown) };
      },
      UpdateSecurityGroupRuleDescriptionsIngress: () => {
        group().updateDescriptions(decodePermissions(IpPermissions));
        return { return: true };
      },
    };
  }

  #listActions(input: Input, place: Place): Actions {
    const { PrefixListId = [], Filter = [], AddEntry = [], RemoveEntry = [] } = input;
    const list = (id = String(PrefixListId)) => find(this.prefixLists, id, place, "InvalidPrefixListID.NotFound");
    return {
      // An unknown id is an error, except in a filter.
      DescribeManagedPrefixLists: (asOf) => {
        const filtered = Filter.find(({ Name }) => Name === "prefix-list-id")?.Value ?? [];
        const ids = [PrefixListId, filtered.filter((id) => isAt(this.prefixLists.get(id), place))].flat();
        return { prefixListSet: ids.map((id) => list(id).describe(asOf)) };
      },
      GetManagedPrefixListEntries: (asOf) => list().page(asOf, input.TargetVersion, input.NextToken),
      ModifyManagedPrefixList: (now) => {
        list().modify(
          AddEntry.map(({ Cidr, Description }) => ({ cidr: Cidr, description: Description })),
          RemoveEntry.map(({ Cidr }) => Cidr),
          Number(input.CurrentVersion),
        );
        return { prefixList: list().describe(now) };
      },
    };
  }
}

const isAt = (resource: { place: Place } | undefined, { account, region }: Place) =>
  resource?.place.account === account && resource.place.region === region;

function find<T extends { place: Place }>(all: Map<string, T>, id: string, place: Place, code: string): T {
  const found = all.get(id);
  if (!found || !isAt(found, place)) throw new ApiError(code, `The ID '${id}' does not exist`);
  return found;
}
