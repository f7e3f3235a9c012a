import type { ListenerRule, RuleCondition } from "../../../aws/listener-rules.ts";
import { isOnHeader } from "./alb-gate.ts";
import { globsOverlap } from "./glob.ts";

interface Knowledge {
  headerName: string;
  isGate(arn: string): boolean;
  isOurs(value: string): boolean;
}

/** A rule that does something else with the same requests, and that only its values tell from this one. One token in both would end that. */
export function twinOf(
  arn: string,
  listener: ListenerRule[],
  { headerName, isGate, isOurs }: Knowledge,
): string | undefined {
  const valuesIn = ({ conditions }: ListenerRule) =>
    conditions.flatMap((one) => (isOnHeader(one, headerName) ? (one.HttpHeaderConfig?.Values ?? []) : []));
  const rule = listener.find((one) => one.arn === arn);
  const mine = rule ? valuesIn(rule) : [];
  if (!rule || mine.length === 0) return undefined;
  return listener.find((other) => {
    const theirs = valuesIn(other);
    const willHoldOurs = theirs.some(isOurs) || (theirs.length > 0 && isGate(other.arn));
    const areAlike = (mine.some(isOurs) && theirs.some(isOurs)) || overlap(mine, theirs);
    return willHoldOurs && !areAlike && other.actions !== rule.actions && mayMatchBoth(rule, other, headerName);
  })?.arn;
}

const overlap = (some: string[], others: string[]) =>
  some.some((one) => others.some((other) => globsOverlap(one, other)));

const subjectOf = ({ Field, HttpHeaderConfig }: RuleCondition) =>
  `${Field} ${HttpHeaderConfig?.HttpHeaderName?.toLowerCase()}`;

/** Undefined for a condition that we cannot compare, which is taken to match anything. */
const patternsOf = (one: RuleCondition) =>
  (one.HostHeaderConfig ?? one.PathPatternConfig ?? one.HttpRequestMethodConfig ?? one.HttpHeaderConfig ?? one).Values;

function mayMatchBoth(rule: ListenerRule, other: ListenerRule, headerName: string): boolean {
  return rule.conditions.every((mine) =>
    other.conditions.every((theirs) => {
      if (isOnHeader(mine, headerName) || subjectOf(mine) !== subjectOf(theirs)) return true;
      return overlap(patternsOf(mine) ?? ["*"], patternsOf(theirs) ?? ["*"]);
    }),
  );
}
