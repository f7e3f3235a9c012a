import { evaluate, MAYBE, NO, type Truth, type Visitor, YES } from "../conditions.ts";
import type { Listener, ListenerRule, WafRule, WebAcl } from "../inventory.ts";

/** The rules by which a kind of request may reach a target. */
export function forwardingRules(listener: Listener, visitor: Visitor): ListenerRule[] {
  const reached: ListenerRule[] = [];
  for (const rule of listener.rules) {
    const truth = evaluate(rule.condition, visitor);
    if (truth !== NO && rule.forwards) reached.push(rule);
    if (truth === YES) break;
  }
  return reached;
}

/** How a kind of request may get through a web ACL. */
export interface Passage {
  allowedBy: WafRule[];
  allowedByDefault: boolean;
  /** Rule groups on the way that could not be read, and may do anything. */
  unread: WafRule[];
}

export const isPassable = ({ allowedBy, allowedByDefault }: Passage): boolean =>
  allowedByDefault || allowedBy.length > 0;

export function passageThrough(acl: WebAcl, visitor: Visitor): Passage {
  const passage: Passage = { allowedBy: [], allowedByDefault: false, unread: [] };
  const labels: { name: string; truth: Truth }[] = [];
  const label = (key: string) => {
    const own = key.replace(/^awswaf:\d+:(webacl|rulegroup):[^:]+:/, "");
    const ours = labels.filter(({ name }) => name === own || name.endsWith(`:${own}`));
    // A label that no rule of the user's adds comes from a managed group.
    return ours.length > 0 ? Math.max(...ours.map(({ truth }) => truth)) : MAYBE;
  };
  for (const rule of acl.rules) {
    const truth = evaluate(rule.condition, { ...visitor, label });
    // A counting group stops at its first verdict, so its later rules may not run.
    const labelled = rule.group?.counts ? Math.min(truth, MAYBE) : truth;
    labels.push(...rule.labels.map((name) => ({ name, truth: labelled })));
    if (truth === NO || rule.group?.counts) continue;
    if (rule.action === "unread") passage.unread.push(rule);
    if (rule.action === "allow") passage.allowedBy.push(rule);
    if (truth === YES && (rule.action === "allow" || rule.action === "block")) return passage;
  }
  return { ...passage, allowedByDefault: acl.allowsByDefault };
}
