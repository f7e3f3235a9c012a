import { createHash } from "node:crypto";
import { overlapCidr } from "cidr-tools";
import * as v from "valibot";
import { MINUTE } from "../../base/clock.ts";
import { cidrsOf, keyOf, type ObservedRule, type Resource, type Write } from "./model.ts";

/** How long a read may still show a rule that is gone. */
const REMOVAL_DOUBT = 5 * MINUTE;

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

/** Brings the memory up to date with a read. */
export function afterRead(memory: Memory, resource: Resource, extraCidrs: string[], now: number): Memory {
  const fingerprint = fingerprintOf(resource);
  const steadySince = fingerprint === memory.fingerprint ? memory.steadySince : now;
  const isSurelyGone = (rule: ObservedRule | undefined) => !rule && now >= steadySince + REMOVAL_DOUBT;
  const shown = cidrsOf(resource.rules);
  return {
    ...memory,
    fingerprint,
    steadySince,
    wroteAt: undefined,
    removed: Object.fromEntries(Object.entries(memory.removed).filter(([, at]) => now < at + REMOVAL_DOUBT)),
    owned: memory.owned.filter((cidr) => {
      const rule = resource.rules.find((one) => one.cidr === cidr);
      return !rule?.isMarked && !isSurelyGone(rule);
    }),
    listed: [...new Set([...memory.listed, ...extraCidrs])].filter((cidr) => overlapCidr(cidr, shown)),
  };
}

/** What must be stored before a write is sent, in case we die before the answer. */
export function beforeWrite(memory: Memory, resource: Resource, { action, rules }: Write, now: number): Memory {
  if (resource.isList) {
    return action === "remove" ? memory : { ...memory, owned: [...new Set([...memory.owned, ...cidrsOf(rules)])] };
  }
  if (action !== "remove") return memory;
  return { ...memory, removed: { ...memory.removed, ...Object.fromEntries(rules.map((rule) => [keyOf(rule), now])) } };
}

/** What follows from AWS's answer that the write was made. */
export function afterWrite(memory: Memory, resource: Resource, { action, rules }: Write, now: number): Memory {
  const keys = new Set(rules.map(keyOf));
  if (action === "adopt") return resource.isList ? memory : { ...memory, wroteAt: now };
  if (action === "remove") return { ...memory, wroteAt: now, owned: memory.owned.filter((cidr) => !keys.has(cidr)) };
  const removed = Object.fromEntries(Object.entries(memory.removed).filter(([key]) => !keys.has(key)));
  // A restored rule was shown all along, so no read will tell that it is new.
  return action === "restore" ? { ...memory, removed, steadySince: now } : { ...memory, removed, wroteAt: now };
}
