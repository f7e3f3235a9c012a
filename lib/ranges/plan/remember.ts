import { MINUTE } from "../../base/clock.ts";
import { unique } from "../../base/unique.ts";
import { fingerprintOf, type Memory } from "./memory.ts";
import { cidrsOf, type Resource } from "./model.ts";
import { indexOverlaps } from "./overlaps.ts";

/** How long a read may still show a rule that is gone. */
const REMOVAL_DOUBT = 5 * MINUTE;

/** Brings the memory up to date with a read. */
export function remember(memory: Memory, resource: Resource, extraCidrs: string[], now: number): Memory {
  const fingerprint = fingerprintOf(resource);
  const steadySince = fingerprint === memory.fingerprint ? memory.steadySince : now;
  const marked = new Set(cidrsOf(resource.rules.filter(({ isMarked }) => isMarked)));
  const shown = cidrsOf(resource.rules);
  // Only a read that has stood for a while shows that an entry is gone.
  const stillThere = now >= steadySince + REMOVAL_DOUBT ? new Set(shown) : undefined;
  const listed = unique([...memory.listed, ...extraCidrs]);
  const admittedAt = indexOverlaps(listed.length > 0 ? shown.map((cidr) => ({ cidr })) : []);
  return {
    ...memory,
    fingerprint,
    steadySince,
    wroteAt: undefined,
    removed: Object.fromEntries(Object.entries(memory.removed).filter(([, at]) => now < at + REMOVAL_DOUBT)),
    owned: memory.owned.filter((cidr) => !marked.has(cidr) && (stillThere?.has(cidr) ?? true)),
    listed: listed.filter((cidr) => admittedAt({ cidr }).length > 0),
  };
}
