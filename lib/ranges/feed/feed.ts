import { mergeCidr, overlapCidr } from "cidr-tools";
import { closest } from "fastest-levenshtein";
import { type Family, familyOf, hasHostBits, isAddressOrCidr, prefixLength } from "../../base/cidr.ts";
import { unique } from "../../base/unique.ts";
import { type SyncConfig, selectionOf, type TargetConfig } from "../config.ts";
import { some } from "../plan/findings.ts";
import { FeedError, SelectionError } from "./feed-error.ts";
import type { FeedFile } from "./file.ts";

export interface Feed {
  syncToken: number;
  /** Of all targets, merged. */
  ranges: string[];
  rangesOf(target: TargetConfig): string[];
}

const WIDEST = { ipv4: 8, ipv6: 16 };

// Private, shared, loopback, link-local, multicast and reserved addresses, and all IPv6 that is not global unicast.
const NOT_PUBLIC = [
  "0.0.0.0/8",
  "10.0.0.0/8",
  "100.64.0.0/10",
  "127.0.0.0/8",
  "169.254.0.0/16",
  "172.16.0.0/12",
  "192.168.0.0/16",
  "224.0.0.0/3",
  "::/3",
  "4000::/2",
  "8000::/1",
];

/** Every target's ranges are chosen at once, so that a fault in any of them changes nothing. */
export function selectFeed(file: FeedFile, config: SyncConfig): Feed {
  const chosen = new Map<string, string[]>();
  const rangesOf = (target: TargetConfig) => {
    const { services, regions } = selectionOf(config, target);
    const key = `${services} ${regions}`;
    const ranges = chosen.get(key) ?? selectRanges(file, services, regions);
    chosen.set(key, ranges);
    return ranges;
  };
  const [first = [], ...others] = unique(config.targets.map(rangesOf));
  return { syncToken: file.syncToken, ranges: others[0] ? mergeCidr(first.concat(...others)) : first, rangesOf };
}

/** The merged ranges of `services`, or an error if any of them is unfit to be let in. */
export function selectRanges(file: FeedFile, services: string[], regions?: string[]): string[] {
  const unknown = regions?.find((region) => !file.regions.includes(region));
  if (unknown) throw new SelectionError(`it has no region ${unknown}${nearest(unknown, file.regions)}`);
  const listed = services.flatMap((service) => {
    const all = file.entries.filter((entry) => entry.service === service);
    if (all.length === 0) throw new SelectionError(`it lists nothing for ${service}${nearest(service, file.services)}`);
    const chosen = all.filter(({ region }) => regions?.includes(region) ?? true);
    if (chosen.length === 0) {
      const elsewhere = some(unique(all.map(({ region }) => region)));
      throw new SelectionError(`it lists nothing for ${service} in ${some(regions ?? [])}, only in ${elsewhere}`);
    }
    return chosen.map(({ cidr, family }) => checked(cidr, family));
  });
  const ranges = mergeCidr(listed);
  const wide = ranges.find((cidr) => prefixLength(cidr) < WIDEST[familyOf(cidr)]);
  if (wide) throw new FeedError(`it lists all of ${wide}, which is wider than /${WIDEST[familyOf(wide)]}`);
  if (overlapCidr(ranges, NOT_PUBLIC)) {
    const cidr = listed.find((one) => overlapCidr(one, NOT_PUBLIC));
    throw new FeedError(`it lists ${cidr}, which holds private or reserved addresses`);
  }
  return ranges;
}

function nearest(typed: string, names: string[]): string {
  const byCapitals = new Map(names.map((name) => [name.toUpperCase(), name]));
  const name = byCapitals.get(closest(typed.toUpperCase(), [...byCapitals.keys()]));
  return name ? ` (the nearest that it has is ${name})` : "";
}

function checked(cidr: string | undefined, family: Family): string {
  if (cidr?.includes("/") && isAddressOrCidr(cidr) && familyOf(cidr) === family && !hasHostBits(cidr)) return cidr;
  throw new FeedError(`it lists ${JSON.stringify(cidr ?? null).slice(0, 60)}, which is not an ${family} range`);
}
