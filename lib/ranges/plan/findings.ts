import { FAMILIES, FAMILY_NAMES, type Family } from "../../base/cidr.ts";
import type { Finding } from "../../reconciler/result.ts";
import type { TargetConfig } from "../config.ts";
import type { Diff } from "./diff.ts";
import type { Hold } from "./drop.ts";
import { inFamily, keyOf, type Opening, type Resource } from "./model.ts";

/** Every finding of range sync but `paused`, which both functions share. */
export const FINDING_LEVELS = {
  "removals-held": "hold",
  "groups-overlap": "hold",
  "no-room": "hold",
  "target-unreadable": "hold",
  "feed-unusable": "warning",
  "feed-older": "warning",
  "group-not-attached": "warning",
  "open-to-world": "warning",
  "quota-lower": "warning",
  "weight-unknown": "warning",
  "adopted-unpublished": "warning",
  "adopted-elsewhere": "warning",
  "adoption-widens": "warning",
  "unowned-entries": "warning",
  "wrong-family": "warning",
  "list-change-failed": "warning",
} as const satisfies Record<string, Finding["level"]>;

export function finding(code: keyof typeof FINDING_LEVELS, resource: string, message: string): Finding {
  return { code, level: FINDING_LEVELS[code], resource, message };
}

const MOST_NAMED = 10;

/** The first few, and how many more. */
export function some(items: string[]): string {
  const rest = items.length - MOST_NAMED;
  return items.slice(0, MOST_NAMED).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

const named = (openings: Opening[]) => some(openings.map((one) => keyOf(one).replace(" ", " on port ")));

export function removalsHeld(target: string, { family, lacks, dropped, admitted }: Hold): Finding {
  const name = FAMILY_NAMES[family];
  const drop =
    lacks === "all"
      ? `lists no ${name} range`
      : `lacks ${dropped} of the ${admitted} ${name} ${lacks} that the rules admit`;
  const remedy =
    'If they are of other services or regions, name those on the target. If they should go, send {"action":"reconcile","force":true}.';
  return finding("removals-held", target, `The file ${drop}, so nothing is removed from ${target}. ${remedy}`);
}

export const OWN_TARGET = "Give each load balancer's groups a target of their own.";

export const groupsOverlap = (target: string, groups: string[]): Finding =>
  finding(
    "groups-overlap",
    target,
    `${some(groups)} admit the same ranges, as the groups of different sites would, and a target keeps each range in only one group. ` +
      `So nothing is adopted and no published range is removed, even with force; a new range reaches only one of them. ${OWN_TARGET} ` +
      "Only if one load balancer has them all, and nothing else uses them, set loadBalancerArn instead.",
  );

export function noRoom(
  target: string,
  config: TargetConfig,
  resources: Resource[],
  { missing, wanted }: Diff,
  onOldPorts: number,
): Finding {
  const short = Math.max(...FAMILIES.map((family) => inFamily(missing, family).length));
  const problem = `${target} has no room for ${missing.length} more (${named(missing)}).`;
  const force =
    onOldPorts > 0
      ? ` ${onOldPorts} rules on a port that is no longer in ports take up room, and may still carry traffic. Once CloudFront has stopped using that port, "originlock sync --force" removes them.`
      : "";
  return finding("no-room", target, `${problem} ${roomRemedy(config, resources, short, wanted.length)}${force}`);
}

// AWS's ceilings. A group's are on a network interface, over all of its groups.
const MOST = { groups: 16, rules: 1000, inPrefixList: 1000, inIpSet: 10_000 };
const FEWER_RANGES = "Name fewer services or regions (CloudFront needs only CLOUDFRONT_ORIGIN_FACING)";

function roomRemedy(config: TargetConfig, resources: Resource[], short: number, wanted: number): string {
  if (config.type === "waf-ip-set") {
    if (wanted > MOST.inIpSet) return `An IP set holds ${MOST.inIpSet} at most. ${FEWER_RANGES}.`;
    return "Add an empty IP set as a target. Once that is filled, have the rules refer to both, and take this one out of the targets.";
  }
  const room = resources.reduce((sum, { limit }) => sum + Math.max(...Object.values(limit)), 0);
  const size = room + short;
  if (config.type === "prefix-list") {
    if (size > MOST.inPrefixList) {
      return `It would need ${size} entries, and a prefix list holds ${MOST.inPrefixList} at most. ${FEWER_RANGES}, or use a waf-ip-set target.`;
    }
    return `Raise its maximum size to at least ${size}; that many rules then count against every group that refers to it.`;
  }
  if (size > MOST.rules) {
    return `It would need ${size} rules, and a load balancer's groups hold ${MOST.rules} at most. ${FEWER_RANGES}, or drop any port that CloudFront does not use, or use a waf-ip-set target.`;
  }
  const { rulesPerGroup } = config;
  const needed = resources.length + Math.ceil(short / rulesPerGroup);
  const canAttach = needed <= MOST.groups && needed * rulesPerGroup <= MOST.rules;
  const remedy = canAttach
    ? "attach more beside them and list those in groupIds too, or raise the quota and rulesPerGroup"
    : `AWS allows no such layout, so set the quota and rulesPerGroup to ${MOST.rules / 5} and use ${Math.ceil(size / (MOST.rules / 5))} groups, detaching a group only once those hold every range`;
  return `It needs ${needed} groups of ${rulesPerGroup} rules and uses ${resources.length}: ${remedy}.`;
}

export const feedOlder = (syncToken: number, newest: number | undefined): Finding =>
  finding(
    "feed-older",
    "feed",
    `The file's syncToken ${syncToken} is older than ${newest}, which a sync has used, so it is ignored. ` +
      "If this lasts, check feedUrl; if the newer token was false, delete the item sync-ranges#journal from the table.",
  );

export const notAttached = (group: string, loadBalancer: string | undefined): Finding =>
  finding(
    "group-not-attached",
    group,
    `${group} is not attached to ${loadBalancer}, so it is not used. Attach it beside the groups that are, or take it out of groupIds.`,
  );

export const openToWorld = (group: string, ports: number[]): Finding =>
  finding(
    "open-to-world",
    group,
    `${group} opens port ${ports.join(", ")} to every address, so the ranges keep nobody out. ` +
      'Remove that rule last: first see that "originlock status" shows no rule missing, that ipv6 is on if CloudFront uses it, ' +
      "and that its other ports and callers have rules of their own.",
  );

export const quotaLower = (group: string, family: Family, rules: number): Finding =>
  finding(
    "quota-lower",
    group,
    `EC2 takes no more than ${rules} ${FAMILY_NAMES[family]} rules in ${group}. ` +
      "Lower rulesPerGroup to the account's quota, or raise the quota.",
  );

export const weightUnknown = (group: string, lists: string[]): Finding =>
  finding(
    "weight-unknown",
    group,
    `${group} refers to ${some(lists)}, whose weight originlock does not know and counts as 1, so FreeSlots may be too high. ` +
      "Look the weight up in the VPC guide, or ask the list's owner for its size, and keep that many slots spare.",
  );

export const adoptedElsewhere = (group: string, rules: Opening[]): Finding =>
  finding(
    "adopted-elsewhere",
    group,
    `${group} will stop admitting ${named(rules)}, which another group of the target admits in its place. ` +
      "If anything uses it without the target's other groups, give it a target of its own before those rules retire.",
  );

type Extent = { ranges: number; addresses: bigint };

export function adoptionWidens(target: string, family: Family, from: Extent, to: Extent): Finding {
  const times = (Number(to.addresses) / Number(from.addresses)).toFixed(1);
  const addresses =
    family === "ipv4" ? `from ${from.addresses} addresses to ${to.addresses}` : `to ${times} times the addresses`;
  return finding(
    "adoption-widens",
    target,
    `Adoption takes ${target} from ${from.ranges} ${FAMILY_NAMES[family]} ranges to ${to.ranges}, and ${addresses}. ` +
      "If it is meant to hold less, name its services and regions on the target.",
  );
}

export const adoptedUnpublished = (target: string, rules: Opening[]): Finding =>
  finding(
    "adopted-unpublished",
    target,
    `Adoption takes over rules that the file does not list, and they will be removed: ${named(rules)}. ` +
      "Put any that must stay in extraCidrs.",
  );

export const unownedEntries = (list: string, entries: Opening[]): Finding =>
  finding(
    "unowned-entries",
    list,
    `${list} also holds ${named(entries)}, which the file does not list and originlock does not own. ` +
      "Put those that must stay in extraCidrs. Then remove the rest, or set adopt, which removes them.",
  );

export const wrongFamily = (list: string, family: Family, cidrs: string[]): Finding =>
  finding(
    "wrong-family",
    list,
    `${list} holds only ${FAMILY_NAMES[family]} ranges, so ${some(cidrs)} is left out. Move it to another target.`,
  );

export const listChangeFailed = (list: string, reason: string): Finding =>
  finding("list-change-failed", list, `EC2 could not apply the last change to ${list}: ${reason}. Correct that.`);
