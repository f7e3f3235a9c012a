import type { Aws } from "../../../aws/connection.ts";
import { type ListenerRule, type RuleCondition, replaceConditions, valueCount } from "../../../aws/listener-rules.ts";
import { MOST_TOKENS_IN_A_GATE } from "../../model.ts";
import {
  type Check,
  type CheckSet,
  type GateReading,
  MATCH_WHOLE_VALUES,
  SHORTEST_TELLING_PART,
  spellsOut,
} from "./gate.ts";
import { fitsGlob, withoutWildcards } from "./glob.ts";

const VALUES_IN_A_RULE = 5;
const LONGEST_VALUE = 128;

export const isOnHeader = ({ HttpHeaderConfig }: RuleCondition, headerName: string): boolean =>
  HttpHeaderConfig?.HttpHeaderName?.toLowerCase() === headerName.toLowerCase();

export function listenerChecks(aws: Aws, rules: ListenerRule[], headerName: string): CheckSet {
  return {
    checks: rules.filter(({ isDefault }) => !isDefault).map((rule) => ruleCheck(aws, rule, headerName)),
    admitsByDefault: rules.some(({ isDefault, outcome }) => isDefault && outcome === "forward"),
  };
}

/** A rule that does not look at the header is a check with no values. */
export function ruleCheck(aws: Aws, rule: ListenerRule, headerName: string): Check {
  const onHeader = rule.conditions.filter((condition) => isOnHeader(condition, headerName));
  const others = rule.conditions.filter((condition) => !onHeader.includes(condition));
  const values = onHeader.flatMap(({ HttpHeaderConfig }) => HttpHeaderConfig?.Values ?? []);
  const regexes = onHeader.flatMap(({ HttpHeaderConfig }) => HttpHeaderConfig?.RegexValues ?? []);
  const unknown = others.find((condition) => valueCount(condition) === 0);
  const problem = [
    rule.isDefault && "is the listener's default, which cannot have conditions. Name the rules that forward instead",
    onHeader.length > 1 &&
      `has several conditions on ${headerName}, which must all match. Keep only one that has the whole token`,
    regexes.length > 0 && `matches ${headerName} by a regular expression. ${MATCH_WHOLE_VALUES}`,
    unknown && `has a ${unknown.Field} condition that this release cannot send back whole. Upgrade originlock`,
  ].find((text) => typeof text === "string");
  return {
    id: rule.arn,
    values,
    ignoresCase: true,
    matchesLoosely: (token) =>
      regexes.some((regex) => spellsOut(regex, token)) ||
      values.some((glob) => withoutWildcards(glob).length >= SHORTEST_TELLING_PART && fitsGlob(glob, token)),
    refuses: rule.outcome === "refuse" ? (others.length > 0 ? "sometimes" : "always") : undefined,
    hasStableId: true,
    problem,
    reading: problem ? undefined : toReading(aws, rule, onHeader[0], headerName),
  };
}

function toReading(aws: Aws, rule: ListenerRule, check: RuleCondition | undefined, headerName: string): GateReading {
  const others = rule.conditions.filter((condition) => condition !== check);
  const taken = others.reduce((sum, condition) => sum + valueCount(condition), 0);
  return {
    values: check?.HttpHeaderConfig?.Values ?? [],
    ignoresCase: true,
    hasWildcards: true,
    longestValue: LONGEST_VALUE,
    enforcement: check ? "block" : "off",
    mode: "block",
    room: Math.min(MOST_TOKENS_IN_A_GATE, VALUES_IN_A_RULE - taken),
    async write(permit, Values) {
      const HttpHeaderName = check?.HttpHeaderConfig?.HttpHeaderName ?? headerName;
      const next = { Field: "http-header", HttpHeaderConfig: { HttpHeaderName, Values } };
      const conditions = check ? rule.conditions.map((one) => (one === check ? next : one)) : [...others, next];
      await replaceConditions(aws, permit, rule, conditions);
      return undefined;
    },
  };
}
