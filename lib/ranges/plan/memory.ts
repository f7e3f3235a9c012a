import { createHash } from "node:crypto";
import * as v from "valibot";
import { keyOf, type ObservedRule, type Resource } from "./model.ts";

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
  /** While removals are held: how many IPv4 addresses were admitted before the suspect file. */
  heldAgainst: v.optional(v.number()),
});

export type Memory = v.InferOutput<typeof memorySchema>;
export type Memories = Record<string, Memory>;

const BLANK: Memory = { fingerprint: "", steadySince: 0, retiring: {}, removed: {}, owned: [], listed: [] };

export const memoryOf = (memories: Memories, id: string): Memory => memories[id] ?? BLANK;

export const isOurs = (rule: ObservedRule, memory: Memory): boolean =>
  rule.isMarked || memory.owned.includes(rule.cidr);

export function fingerprintOf({ rules }: Resource): string {
  const lines = rules.map((rule) => `${keyOf(rule)} ${rule.isMarked}`).sort();
  return createHash("sha256").update(lines.join()).digest("hex").slice(0, 16);
}
