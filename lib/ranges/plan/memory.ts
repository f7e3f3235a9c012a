import { createHash } from "node:crypto";
import * as v from "valibot";
import { keyOf, type ObservedRule, type Resource } from "./model.ts";

/** While removals are held: how many addresses (`heldAgainst` is IPv4's) and ranges were admitted before the suspect file. */
const baselineSchema = v.object({
  heldAgainst: v.optional(v.number()),
  heldAgainstIpv6: v.optional(v.number()),
  heldAgainstIpv4Ranges: v.optional(v.number()),
  heldAgainstIpv6Ranges: v.optional(v.number()),
});

/** What the journal knows about one resource. Rules are named by `keyOf`. */
export const memorySchema = v.object({
  /** Of its rules as last read, which have been the same since `steadySince`. */
  fingerprint: v.string(),
  steadySince: v.number(),
  /** AWS confirmed a write that no read has shown yet. */
  wroteAt: v.optional(v.number()),
  retiring: v.record(v.string(), v.object({ since: v.number(), forced: v.optional(v.literal(true)) })),
  /** When we last set out to remove each rule. */
  removed: v.record(v.string(), v.number()),
  /** The entries of a list that are ours without a mark. */
  owned: v.array(v.string()),
  /** The user's ranges, past and present, that its rules still admit. */
  listed: v.array(v.string()),
  /** The group seemed to serve another site than the rest of its target. */
  overlaps: v.optional(v.literal(true)),
  ...baselineSchema.entries,
});

export type Memory = v.InferOutput<typeof memorySchema>;
export type Memories = Record<string, Memory>;
export type Baseline = v.InferOutput<typeof baselineSchema>;

export const NO_BASELINE: Baseline = Object.fromEntries(
  Object.keys(baselineSchema.entries).map((key) => [key, undefined]),
);

const BLANK: Memory = { fingerprint: "", steadySince: 0, retiring: {}, removed: {}, owned: [], listed: [] };

export const memoryOf = (memories: Memories, id: string): Memory => memories[id] ?? BLANK;

export function oursIn(memory: Memory): (rule: ObservedRule) => boolean {
  const owned = new Set(memory.owned);
  return (rule) => rule.isMarked || owned.has(rule.cidr);
}

export function fingerprintOf({ rules }: Resource): string {
  const lines = rules.map((rule) => `${keyOf(rule)} ${rule.isMarked}`).sort();
  return createHash("sha256").update(lines.join()).digest("hex").slice(0, 16);
}
