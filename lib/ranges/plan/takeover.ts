import { mergeCidr } from "cidr-tools";
import { covers, FAMILIES, ofFamily, sizeOf } from "../../base/cidr.ts";
import { unique } from "../../base/unique.ts";
import type { Finding } from "../../reconciler/result.ts";
import { type Diff, isWanted } from "./diff.ts";
import { adoptedElsewhere, adoptedUnpublished, adoptionWidens } from "./findings.ts";
import { cidrsOf, keyOf, type Rule } from "./model.ts";
import { indexOverlaps } from "./overlaps.ts";

const MUCH_WIDER = 2;

/** Each way in which a takeover ends with less admitted than before, or with much more. `last` is how it ends. */
export function takeoverFindings(target: string, last: Diff, adopted: Rule[], added: Rule[]): Finding[] {
  if (adopted.length === 0) return [];
  const unpublished = adopted.filter((rule) => !isWanted(last, rule));
  // A list is a target by itself.
  const keepersAt = indexOverlaps(adopted[0]?.port === undefined ? [] : last.keepers);
  const moved = adopted.filter((rule) => keepersAt(rule).some(({ resource }) => resource !== rule.resource));
  const isNew = new Set(added.map(keyOf));
  const before = cidrsOf([...adopted, ...last.surplus, ...last.keepers.filter((rule) => !isNew.has(keyOf(rule)))]);
  return [
    ...(unpublished.length > 0 ? [adoptedUnpublished(target, unpublished)] : []),
    ...unique(moved.map(({ resource }) => resource)).map((group) =>
      adoptedElsewhere(
        group,
        moved.filter(({ resource }) => resource === group),
      ),
    ),
    ...widening(target, unique(before), last.wanted),
  ];
}

function widening(target: string, before: string[], after: string[]): Finding[] {
  const measure = (cidrs: string[]) => ({ ranges: cidrs.length, addresses: sizeOf(mergeCidr(cidrs)) });
  return FAMILIES.flatMap((family) => {
    const [had, gets] = [ofFamily(before, family), ofFamily(after, family)];
    // A tool that knew no IPv6 says nothing about how much of it is meant.
    if (had.length === 0 || covers(had, gets)) return [];
    const [from, to] = [measure(had), measure(gets)];
    const isMuch = to.addresses > from.addresses * BigInt(MUCH_WIDER) || to.ranges > from.ranges * MUCH_WIDER;
    return isMuch ? adoptionWidens(target, family, from, to) : [];
  });
}
