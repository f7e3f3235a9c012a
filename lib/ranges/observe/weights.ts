import type { InboundRule } from "../../aws/ec2.ts";
import type { PrefixListSummary } from "../../aws/prefix-list.ts";
import { type Family, familyOf } from "../../base/cidr.ts";

// The API gives no size for AWS's own lists. These are from the VPC guide's "AWS-managed prefix lists".
const PUBLISHED_WEIGHTS = new Map([
  ["cloudfront.origin-facing", 55],
  ["route53-healthchecks", 25],
  ["secretsmanager-managed-external-secrets", 20],
  ["vpc-lattice", 10],
  ["s3express", 6],
  ["groundstation", 5],
  ["ec2-instance-connect", 2],
  ["dynamodb", 1],
  ["s3", 1],
]);

function weightOfList(list: PrefixListSummary | undefined): number | undefined {
  const service = /^com\.amazonaws\.[\w-]+\.(?:ipv6\.)?(.+)$/.exec(list?.name ?? "")?.[1];
  return PUBLISHED_WEIGHTS.get(service ?? "") ?? list?.maxEntries;
}

/** A reference to another group counts once in each family. Too low a guess for a list ends in a QuotaError. */
export function weightOf({ cidr, prefixListId }: InboundRule, family: Family, lists: PrefixListSummary[]): number {
  if (cidr) return Number(familyOf(cidr) === family);
  const list = lists.find(({ id }) => id === prefixListId);
  return list && list.family !== family ? 0 : (weightOfList(list) ?? 1);
}

/** The names of the lists whose weight is a guess. */
export function unweighedLists(rules: InboundRule[], lists: PrefixListSummary[]): string[] {
  return [...new Set(rules.flatMap(({ prefixListId }) => prefixListId ?? []))].flatMap((id) => {
    const list = lists.find((one) => one.id === id);
    if (weightOfList(list) !== undefined) return [];
    return list ? `${list.name} (${id})` : id;
  });
}
