import { overlapCidr } from "cidr-tools";
import { MINUTE } from "../../base/clock.ts";
import { fingerprintOf, type Memory } from "./memory.ts";
import { cidrsOf, type ObservedRule, type Resource } from "./model.ts";

/** How long a read may still show a rule that is gone. */
const REMOVAL_DOUBT = 5 * MINUTE;

/** Brings the memory up to date with a read. */
export function remember(memory: Memory, resource: Resource, extraCidrs: string[], now: number): Memory {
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
