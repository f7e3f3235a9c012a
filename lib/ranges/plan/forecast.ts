import { type Memories, memoryOf } from "./memory.ts";
import { type Goal, keyOf, type Resource, type Write, within } from "./model.ts";
import { type Plan, plan } from "./planner.ts";
import { recordIntent, recordOutcome } from "./record.ts";

/** What a sync would write if every write succeeded, and the plan on which it would stop. */
export function forecast(goal: Goal, observed: Resource[], remembered: Memories, start: number) {
  const writes: Write[] = [];
  const memories = { ...remembered };
  let resources = observed;
  for (let now = start; ; ) {
    const last: Plan = plan(goal, resources, memories, now);
    const { next } = last;
    Object.assign(memories, last.memories);
    if (next.do === "wait" && next.for !== "retirement") now = next.until;
    else if (next.do !== "write") return { writes, last, resources, now };
    else {
      writes.push(next);
      resources = resources.map((resource) => {
        const write = { action: next.action, rules: within(next.rules, resource) };
        if (write.rules.length === 0) return resource;
        const intended = recordIntent(memoryOf(memories, resource.id), resource, write, now);
        memories[resource.id] = recordOutcome(intended, resource, write, now);
        return withWrite(resource, write);
      });
    }
  }
}

function withWrite(resource: Resource, { action, rules }: Write): Resource {
  const keys = new Set(rules.map(keyOf));
  const untouched = resource.rules.filter((rule) => !keys.has(keyOf(rule)));
  const written = action === "remove" ? [] : rules.map((rule) => ({ ...rule, isMarked: true }));
  return { ...resource, rules: [...untouched, ...written] };
}
