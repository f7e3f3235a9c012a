import { FAMILIES, FAMILY_NAMES, type Family } from "../../base/cidr.ts";
import type { Finding } from "../../reconciler/result.ts";
import type { TargetConfig } from "../config.ts";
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

export function noRoom(target: string, config: TargetConfig, resources: Resource[], missing: Opening[]): Finding {
  const short = Math.max(...FAMILIES.map((family) => inFamily(missing, family).length));
  const problem = `${target} has no room for ${missing.length} more (${named(missing)}).`;
  return finding("no-room", target, `${problem} ${roomRemedy(config, resources, short)}`);
}

function roomRemedy(config: TargetConfig, resources: Resource[], short: number): string {
  if (config.type === "security-groups") {
    const { rulesPerGroup } = config;
    const needed = resources.length + Math.ceil(short / rulesPerGroup);
    return (
      `It needs ${needed} groups of ${rulesPerGroup} rules and uses ${resources.length}: ` +
      "attach more and list them in groupIds, or raise the quota and rulesPerGroup."
    );
  }
  if (config.type === "waf-ip-set") return "Remove other addresses from it, or use an IP set of its own.";
  const size = Math.max(...resources.flatMap(({ limit }) => Object.values(limit))) + short;
  return `Raise its maximum size to at least ${size}; that many rules then count against every group that refers to it.`;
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
    `${group} is not attached to ${loadBalancer}, so it is not used. Attach it, or take it out of groupIds.`,
  );

export const openToWorld = (group: string, ports: number[]): Finding =>
  finding(
    "open-to-world",
    group,
    `${group} opens port ${ports.join(", ")} to every address, so the ranges keep nobody out. Remove that rule.`,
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
      "Remove them, put them in extraCidrs, or set adopt.",
  );

export const wrongFamily = (list: string, family: Family, cidrs: string[]): Finding =>
  finding(
    "wrong-family",
    list,
    `${list} holds only ${FAMILY_NAMES[family]} ranges, so ${some(cidrs)} is left out. Move it to another target.`,
  );

export const listChangeFailed = (list: string, reason: string): Finding =>
  finding("list-change-failed", list, `EC2 could not apply the last change to ${list}: ${reason}. Correct that.`);
