import type { Memory } from "./memory.ts";
import { cidrsOf, keyOf, type Resource, type Write } from "./model.ts";

/** What must be stored before a write is sent, in case we die before the answer. */
export function recordIntent(memory: Memory, resource: Resource, { action, rules }: Write, now: number): Memory {
  if (resource.isList) {
    return action === "remove" ? memory : { ...memory, owned: [...new Set([...memory.owned, ...cidrsOf(rules)])] };
  }
  if (action !== "remove") return memory;
  return { ...memory, removed: { ...memory.removed, ...Object.fromEntries(rules.map((rule) => [keyOf(rule), now])) } };
}

/** What follows from AWS's answer that the write was made. */
export function recordOutcome(memory: Memory, resource: Resource, { action, rules }: Write, now: number): Memory {
  const keys = new Set(rules.map(keyOf));
  if (action === "adopt") return resource.isList ? memory : { ...memory, wroteAt: now };
  if (action === "remove") return { ...memory, wroteAt: now, owned: memory.owned.filter((cidr) => !keys.has(cidr)) };
  const removed = Object.fromEntries(Object.entries(memory.removed).filter(([key]) => !keys.has(key)));
  // A restored rule was shown all along, so no read will tell that it is new.
  return action === "restore" ? { ...memory, removed, steadySince: now } : { ...memory, removed, wroteAt: now };
}
