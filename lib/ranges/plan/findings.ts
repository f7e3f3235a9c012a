import { FAMILIES, FAMILY_NAMES, type Family } from "../../base/cidr.ts";
import type { Finding } from "../../reconciler/result.ts";
import type { TargetConfig } from "../config.ts";
import type { Diff } from "./diff.ts";
import { inFamily, keyOf, type Opening, type Resource } from "./model.ts";
import type { Hold } from "./retirement.ts";

/** Every finding of range sync but `paused`, which both functions share. */
export const FINDING_LEVELS = {
  "removals-held": "hold",
  "no-room": "hold",
  "target-unreadable": "hold",
  "feed-unusable": "warning",
  "feed-older": "warning",
  "group-not-attached": "warning",
  "open-to-world": "warning",
  "quota-lower": "warning",
  "adopted-unpublished": "warning",
  "unowned-entries": "warning",
  "wrong-family": "warning",
  "list-change-failed": "warning",
} as const satisfies Record<string, Finding["level"]>;

export function finding(code: keyof typeof FINDING_LEVELS, resource: string, message: string): Finding {
  return { code, level: FINDING_LEVELS[code], resource, message };
}

const MOST_NAMED = 10;

function some(items: string[]): string {
  const rest = items.length - MOST_NAMED;
  return items.slice(0, MOST_NAMED).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

const named = (openings: Opening[]) => some(openings.map((one) => keyOf(one).replace(" ", " on port ")));

export function removalsHeld(target: string, { dropped, admitted, emptied }: Hold): Finding {
  const drop = emptied
    ? `lists no ${FAMILY_NAMES[emptied]} range`
    : `lacks ${dropped} of the ${admitted} IPv4 addresses that the rules admit`;
  const remedy = 'If that is right, send {"action":"reconcile","force":true}.';
  return finding("removals-held", target, `The file ${drop}, so nothing is removed from ${target}. ${remedy}`);
}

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
const FEWER_RANGES = "Name fewer services (CloudFront needs only CLOUDFRONT_ORIGIN_FACING)";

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
