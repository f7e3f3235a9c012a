import { type Memories, memoryOf } from "./memory.ts";
import { type Goal, keyOf, partsOf, type Resource, type Write, within } from "./model.ts";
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
      for (const { action, rules } of partsOf(next)) {
        writes.push({ action, rules });
        resources = resources.map((resource) => {
          const write = { action, rules: within(rules, resource) };
          if (write.rules.length === 0) return resource;
          const intended = recordIntent(memoryOf(memories, resource.id), resource, write, now);
          memories[resource.id] = recordOutcome(intended, resource, write, now);
          return withWrite(resource, write);
        });
      }
    }
  }
}

function withWrite(resource: Resource, { action, rules }: Write): Resource {
  const keys = new Set(rules.map(keyOf));
  const untouched = resource.rules.filter((rule) => !keys.has(keyOf(rule)));
  const written = action === "remove" ? [] : rules.map((rule) => ({ isMarked: true, ...rule }));
  return { ...resource, rules: [...untouched, ...written] };
}
