import { excludeCidr, mergeCidr } from "cidr-tools";
import { covers, FAMILIES, type Family, ofFamily, sizeOf } from "../../base/cidr.ts";
import type { Baseline, Memory } from "./memory.ts";
import { cidrsOf, type Goal, type Rule } from "./model.ts";
import { indexOverlaps } from "./overlaps.ts";

const SUSPECT_SHARE = 1 / 4;
const SUSPECT_IPV6_SHARE = 1 / 2;
/** So few can be a large share by chance: in one day of 2020 AWS withdrew 4 of CloudFront's 12 IPv6 ranges. */
const FEW_RANGES = 5;

/** Why the file is suspect. */
export interface Hold {
  family: Family;
  /** `all`: the file has no range of that family. */
  lacks: "all" | "addresses" | "ranges";
  dropped: number;
  admitted: number;
  baseline: Baseline;
}

const addressesIn = (cidrs: string[], family: Family) => Number(sizeOf(ofFamily(cidrs, family)));

/** Whether the file drops too much of what `rules` admit. */
export function suspectDrop(goal: Goal, rules: Rule[], memories: Memory[]): Hold | undefined {
  // The user's own ranges are left out: they must neither hide a drop nor, when taken off the list, look like one.
  const listed = [...goal.extraCidrs, ...memories.flatMap((memory) => memory.listed)];
  const [listedAt, publishedAt] = [finderOf(listed), finderOf(goal.published)];
  const ranges = mergeCidr(cidrsOf(rules).filter((cidr) => !listedAt(cidr)[0] || !covers(listedAt(cidr), [cidr])));
  const before = excludeCidr(ranges, listed);
  // What the suspect file itself has added must not dilute the share that it drops.
  const least = (key: keyof Baseline, now: number) => Math.min(now, ...memories.flatMap((one) => one[key] ?? []));
  const baseline = {
    heldAgainst: least("heldAgainst", addressesIn(before, "ipv4")),
    heldAgainstIpv6: least("heldAgainstIpv6", addressesIn(before, "ipv6")),
    heldAgainstIpv4Ranges: least("heldAgainstIpv4Ranges", ofFamily(ranges, "ipv4").length),
    heldAgainstIpv6Ranges: least("heldAgainstIpv6Ranges", ofFamily(ranges, "ipv6").length),
  };
  const withdrawn = ranges.filter((cidr) => !publishedAt(cidr)[0]);

  const judge = (family: Family): Omit<Hold, "baseline"> | [] => {
    const dropped = ofFamily(withdrawn, family).length;
    const admitted = family === "ipv4" ? baseline.heldAgainstIpv4Ranges : baseline.heldAgainstIpv6Ranges;
    if (dropped > 0 && !ofFamily(goal.published, family)[0]) return { family, lacks: "all", dropped, admitted };
    if (family === "ipv4") {
      const gone = addressesIn(excludeCidr(before, goal.published), family);
      if (gone > baseline.heldAgainst * SUSPECT_SHARE)
        return { family, lacks: "addresses", dropped: gone, admitted: baseline.heldAgainst };
    }
    // An IPv6 range that only shrinks is not counted: one real file cut CloudFront's by 98%.
    const isMostOfIpv6 =
      family === "ipv6" && addressesIn(withdrawn, family) > baseline.heldAgainstIpv6 * SUSPECT_IPV6_SHARE;
    const isMany = dropped > Math.max(FEW_RANGES, admitted * SUSPECT_SHARE);
    return isMany || isMostOfIpv6 ? { family, lacks: "ranges", dropped, admitted } : [];
  };
  const [suspect] = FAMILIES.filter((family) => goal.families.includes(family)).flatMap(judge);
  return suspect && { ...suspect, baseline };
}

function finderOf(cidrs: string[]) {
  const overlapping = indexOverlaps(cidrs.map((cidr) => ({ cidr })));
  return (cidr: string) => cidrsOf(overlapping({ cidr }));
}
