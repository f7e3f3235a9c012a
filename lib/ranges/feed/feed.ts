import { mergeCidr, overlapCidr } from "cidr-tools";
import * as v from "valibot";
import { type Family, familyOf, hasHostBits, isAddressOrCidr, prefixLength } from "../../base/cidr.ts";
import { OriginlockError } from "../../base/errors.ts";
import { isRecord } from "../../base/schema.ts";
import { syncTokenSchema } from "../event.ts";

/** The file could not be had, or is refused. */
export class FeedError extends OriginlockError {
  override name = "FeedError";

  constructor(
    message: string,
    override readonly retryable = false,
  ) {
    super(message);
  }
}

export interface Feed {
  syncToken: number;
  /** Of the configured services, merged. */
  ranges: string[];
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

// The lists are not checked entry by entry: only the few entries of our services matter.
const entries = v.custom<unknown[]>(Array.isArray);
const fileSchema = v.object({ syncToken: syncTokenSchema, prefixes: entries, ipv6_prefixes: v.optional(entries, []) });

export type FeedFile = v.InferOutput<typeof fileSchema>;

/** A download that was cut short is unreadable too, so this failure is worth another try. */
export function parseFile(text: string): FeedFile {
  const json = v.safeParse(v.pipe(v.string(), v.parseJson()), text);
  if (!json.success) throw new FeedError(text.trim() ? "it is not valid JSON" : "it is empty", true);
  const file = v.safeParse(fileSchema, json.output);
  if (!file.success) throw new FeedError("it lacks a numeric syncToken or a list of prefixes", true);
  return file.output;
}

/** The ranges of `services`, or an error if any of them is unfit to be let in. */
export function selectRanges(file: FeedFile, services: string[]): Feed {
  const listed = services.flatMap((service) => {
    const select = (all: unknown[], key: string, family: Family) =>
      all
        .filter((entry): entry is Record<string, unknown> => isRecord(entry) && entry.service === service)
        .map((entry) => checked(entry[key], family));
    const ranges = [
      ...select(file.prefixes, "ip_prefix", "ipv4"),
      ...select(file.ipv6_prefixes, "ipv6_prefix", "ipv6"),
    ];
    if (ranges.length === 0) throw new FeedError(`it lists nothing for ${service} (is services spelled right?)`);
    return ranges;
  });
  const ranges = mergeCidr(listed);
  const wide = ranges.find((cidr) => prefixLength(cidr) < WIDEST[familyOf(cidr)]);
  if (wide) throw new FeedError(`it lists all of ${wide}, which is wider than /${WIDEST[familyOf(wide)]}`);
  if (overlapCidr(ranges, NOT_PUBLIC)) {
    const cidr = listed.find((one) => overlapCidr(one, NOT_PUBLIC));
    throw new FeedError(`it lists ${cidr}, which holds private or reserved addresses`);
  }
  return { syncToken: file.syncToken, ranges };
}

function checked(cidr: unknown, family: Family): string {
  const isRange = typeof cidr === "string" && cidr.includes("/") && isAddressOrCidr(cidr);
  if (isRange && familyOf(cidr) === family && !hasHostBits(cidr)) return cidr;
  throw new FeedError(`it lists ${JSON.stringify(cidr ?? null).slice(0, 60)}, which is not an ${family} range`);
}
