import { regionOf } from "../../aws/arn.ts";
import { hasCode } from "../../aws/aws-error.ts";
import type { Aws, WritePermit } from "../../aws/connection.ts";
import { type Group, type InboundRule, SecurityGroups } from "../../aws/ec2.ts";
import { attachedGroups } from "../../aws/load-balancer.ts";
import { type PrefixListSummary, PrefixLists } from "../../aws/prefix-list.ts";
import { canonical, FAMILIES, holdsEveryAddress, perFamily } from "../../base/cidr.ts";
import { MissingError, ResourceError } from "../../base/errors.ts";
import type { TargetOfType } from "../config.ts";
import { notAttached, OWN_TARGET, openToWorld, weightUnknown } from "../plan/findings.ts";
import { keyOf, MARK, opening, type Resource, type Rule, type Write } from "../plan/model.ts";
import { hasMark, notAsRead, QuotaError, type Reading } from "./reading.ts";
import { unweighedLists, weightOf } from "./weights.ts";

type Config = TargetOfType<"security-groups">;
type TcpInbound = InboundRule & { cidr: string; fromPort: number };

const LONGEST_DESCRIPTION = 255;

export async function observeGroups(aws: Aws, config: Config): Promise<Reading> {
  const { groupIds, loadBalancerArn, roleArn } = config;
  const place = { region: config.region ?? regionOf(loadBalancerArn ?? ""), roleArn };
  const attached = loadBalancerArn ? await attachedGroups(aws, loadBalancerArn, roleArn) : groupIds;
  const usedIds = groupIds.filter((id) => attached.includes(id));
  const unusedIds = groupIds.filter((id) => !attached.includes(id));
  if (usedIds.length === 0) {
    throw new ResourceError(
      `None of ${groupIds.join(", ")} is attached to ${loadBalancerArn}. Attach them beside the groups that it has.`,
    );
  }
  const api = new SecurityGroups(aws, place);
  // A detached group is not read: it may have been deleted, which would fail the call for all.
  const groups = await api.read(attached);
  if (!loadBalancerArn) requireOneVpc(groups);
  const rulesOf = (id: string) => {
    const rules = groups.get(id)?.rules;
    if (!rules) throw new MissingError(`EC2 does not list ${id}. Check its id, region and account.`);
    return rules;
  };
  const listIds = [...new Set(usedIds.flatMap(rulesOf).flatMap(({ prefixListId }) => prefixListId ?? []))];
  const lists = listIds.length > 0 ? await new PrefixLists(aws, place).describe(listIds) : [];
  return {
    resources: usedIds.map((id) => toResource(id, rulesOf(id), lists, config.rulesPerGroup)),
    unused: unusedIds,
    families: config.ipv6 ? [...FAMILIES] : ["ipv4"],
    ports: config.ports,
    findings: [
      ...unusedIds.map((id) => notAttached(id, loadBalancerArn)),
      ...usedIds.flatMap((id) => {
        const unweighed = unweighedLists(rulesOf(id), lists);
        return unweighed.length > 0 ? weightUnknown(id, unweighed) : [];
      }),
      ...attached.flatMap((id) => {
        const open = config.ports.filter((port) => isOpenToWorld(rulesOf(id), port));
        return open.length > 0 ? openToWorld(id, open) : [];
      }),
    ],
    isBusy: false,
    batchLimit: Number.POSITIVE_INFINITY,
    write: (permit, { id }, write) => change(api, permit, id, rulesOf(id), write),
  };
}

const hasOurShape = (rule: InboundRule): rule is TcpInbound =>
  rule.protocol === "tcp" && rule.cidr !== undefined && rule.fromPort !== undefined && rule.fromPort === rule.toPort;

const openingOf = ({ cidr, fromPort }: TcpInbound) => opening(canonical(cidr), fromPort);

function toResource(id: string, inbound: InboundRule[], lists: PrefixListSummary[], quota: number): Resource {
  const others = inbound.filter((rule) => !hasOurShape(rule));
  return {
    id,
    limit: perFamily(() => quota),
    rules: inbound
      .filter(hasOurShape)
      .map((rule) => ({ resource: id, ...openingOf(rule), isMarked: hasMark(rule.description) })),
    otherWeight: perFamily((family) => others.reduce((sum, rule) => sum + weightOf(rule, family, lists), 0)),
    isList: false,
  };
}

/** A range in one VPC's group does nothing for a site in another. */
function requireOneVpc(groups: Map<string, Group>): void {
  const byVpc = new Map([...groups].map(([id, { vpcId }]) => [vpcId, `${id} is in ${vpcId}`]));
  if (byVpc.size < 2) return;
  throw new ResourceError(
    `${[...byVpc.values()].join(" and ")}, but a target shares the ranges out among the groups of one load balancer. ` +
      `${OWN_TARGET} If a group is associated with the others' VPC, set loadBalancerArn instead.`,
  );
}

function isOpenToWorld(rules: InboundRule[], port: number): boolean {
  const opensPort = ({ protocol, fromPort = 0, toPort = 0 }: InboundRule) =>
    protocol === "-1" || (protocol === "tcp" && fromPort <= port && port <= toPort);
  return holdsEveryAddress(rules.filter(opensPort).flatMap(({ cidr }) => cidr ?? []));
}

async function change(api: SecurityGroups, permit: WritePermit, id: string, inbound: InboundRule[], write: Write) {
  const { action, rules } = write;
  // An existing rule is named as EC2 spelled it.
  const stored = new Map(inbound.filter(hasOurShape).map((rule) => [keyOf(openingOf(rule)), rule]));
  const spelled = (rule: Rule) => ({ cidr: stored.get(keyOf(rule))?.cidr ?? rule.cidr, port: rule.port });
  try {
    if (action === "remove") {
      const unknown = await api.revoke(permit, id, rules.map(spelled));
      const gone = new Set(unknown.filter(hasOurShape).map((rule) => keyOf(openingOf(rule))));
      return rules.filter((rule) => !gone.has(keyOf(rule)));
    }
    const labelled = rules.map((rule) => {
      const earlier = action === "adopt" && stored.get(keyOf(rule))?.description;
      const description = earlier ? `${MARK} (was: ${earlier})`.slice(0, LONGEST_DESCRIPTION) : MARK;
      return { ...spelled(rule), description };
    });
    await (action === "adopt" ? api.relabel(permit, id, labelled) : api.authorize(permit, id, labelled));
    return rules;
  } catch (error) {
    if (action === "restore" && hasCode(error, "InvalidPermission.Duplicate")) return [];
    const full = "RulesPerSecurityGroupLimitExceeded";
    if (action === "add" && hasCode(error, full)) throw new QuotaError(error.message);
    if (hasCode(error, "InvalidPermission.Duplicate", "InvalidPermission.NotFound", full))
      throw notAsRead(id, error.code);
    throw error;
  }
}
