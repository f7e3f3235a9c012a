import type { Judge } from "../checks/judge.ts";
import { nameOfRoute } from "../checks/names.ts";
import { formulaOf, walkListener } from "../checks/walk.ts";
import { leavesOf } from "../conditions.ts";
import type { Condition, Listener, ListenerRule } from "../inventory.ts";
import { inOrder, listed, sending, WAIT } from "./fix.ts";
import { blockFirst } from "./web-acl.ts";

/** A rule has five values, and a rotation needs two of them. */
export const MOST_OTHER_VALUES = 3;

/** How many values each of a rule's conditions has, leaving out those on these headers. */
export function otherValues({ condition }: ListenerRule, names: string[]): number[] {
  const isOnHeader = (leaf: Condition) => leaf.kind === "text" && names.includes(leaf.name);
  const conditions = ("parts" in condition ? condition.parts : [])
    .map(leavesOf)
    .filter((leaves) => !leaves.some(isOnHeader));
  return conditions.map((leaves) =>
    Math.max(1, leaves.flatMap((leaf) => (leaf.kind === "source" ? leaf.cidrs : "one")).length),
  );
}

export const isTooFull = (rule: ListenerRule, names: string[]): boolean =>
  otherValues(rule, names).reduce((sum, count) => sum + count, 0) > MOST_OTHER_VALUES;

/** The controller's own names start so. */
export const ifControlled = ({ site }: Judge): string =>
  site.target.name.startsWith("k8s-") ? " If a controller owns this listener, make each change in its manifest." : "";

/** Every request that CloudFront has forwarded by this rule gets a rule with its token first. Only then does the way close. */
export function closeRoute(judge: Judge, listener: Listener, rule: ListenerRule): string {
  const {
    site,
    logic,
    tokens: { names },
  } = judge;
  const users = site.senders.filter((sender) => {
    const visitor = judge.sending(sender.origin.headers);
    const mayMatch =
      sender.origin.ports.includes(listener.port) &&
      judge.find(judge.isFrom(sender), formulaOf(logic, rule.condition, visitor));
    return (
      mayMatch &&
      judge.find(
        judge.isFrom(sender),
        walkListener(
          logic,
          { ...listener, rules: listener.rules.slice(0, listener.rules.indexOf(rule) + 1) },
          visitor,
        ).at(-1)?.when ?? false,
      )
    );
  });
  const { steps, tokens } = sending(judge, users, names);
  const route = nameOfRoute(listener, rule);
  const advice = (...more: string[]) => inOrder([...steps, ...more]) + ifControlled(judge);
  const each = tokens.length > 1 ? "for each of " : "for ";
  if (rule.priority === "default") {
    const add = `On port ${listener.port}, add a last rule that does what the default action does, ${each}${listed(tokens, "and")}, with that as its one condition.`;
    return advice(...(tokens.length > 0 ? [add, WAIT] : []), `Make ${route} a fixed 403 response.`);
  }
  if (tokens.length === 0)
    return advice(
      `No request of a distribution uses it. Delete ${route}, or use --ignore if it is meant to be public.`,
    );
  if (otherValues(rule, names).length > MOST_OTHER_VALUES) return inOrder(blockFirst(judge));
  const [only] = tokens;
  if (
    only &&
    tokens.length === 1 &&
    !isTooFull(rule, names) &&
    otherValues(rule, names).length === otherValues(rule, []).length
  )
    return advice(`Add a condition on ${only.text} to ${route}.`);
  const split = isTooFull(rule, names) ? ` Split each so that it has at most ${MOST_OTHER_VALUES} other values.` : "";
  return advice(
    `Just before ${route}, add a copy of it ${each}${listed(tokens, "and")}, with that whole value in place of any match of ${names.join(" or ")}.${split}`,
    WAIT,
    "Delete the original.",
  );
}
