import type { RawRule } from "../../../aws/wafv2.ts";
import { MOST_TOKENS_IN_A_GATE } from "../../model.ts";
import { type Check, type CheckSet, type GateReading, SHORTEST_TELLING_PART, spellsOut } from "./gate.ts";
import { outgrowsTerraform } from "./waf-depth.ts";
import type { WafEditor } from "./waf-editor.ts";
import { actionOf, allowsByDefault, flawOf } from "./waf-flaw.ts";
import { LONGEST_WAF_VALUE } from "./waf-gate.ts";
import { decode, type Mention, notPlain, otherMentions, placesIn, type Statement } from "./waf-statement.ts";

/** The regular expressions of each set that has been read, by ARN. */
export type RegexSets = Map<string, string[]>;

const statementOf = (rule: RawRule) => rule.Statement as Statement;

export const regexSetsIn = (rules: RawRule[], headerName: string): string[] =>
  rules.flatMap((rule) => otherMentions(statementOf(rule), headerName).flatMap(({ ARN }) => ARN ?? []));

/** Every place in a web ACL or rule group that looks at the header, whatever its rule does. */
export function wafChecks(editor: WafEditor, headerName: string, regexSets: RegexSets = new Map()): CheckSet {
  return {
    checks: editor.rules.flatMap((rule) => checksIn(editor, rule, headerName, regexSets)),
    admitsByDefault: allowsByDefault(editor.document),
  };
}

function checksIn(editor: WafEditor, rule: RawRule, headerName: string, regexSets: RegexSets): Check[] {
  const places = placesIn(statementOf(rule), headerName);
  const others = otherMentions(statementOf(rule), headerName);
  const idOf = (index: number) => `${editor.document.arn}#${rule.Name}${index > 0 ? `#${index + 1}` : ""}`;
  const matchesAny = (mentions: Mention[]) => (value: string) => mentions.some((one) => matches(one, value, regexSets));
  const stopsRequests = !["Allow", "Count", undefined].includes(actionOf(rule));
  const checks = places.map((place, index): Check => {
    const { values, ignoresCase, isNegated, isScopeDown, problem } = place;
    const { ByteMatchStatement, OrStatement } = statementOf(rule);
    const isAlone =
      ByteMatchStatement || OrStatement?.Statements.some((one) => one.ByteMatchStatement === place.matches[0]);
    return {
      id: idOf(index),
      values,
      ignoresCase,
      matchesLoosely: matchesAny(problem ? place.matches : []),
      refuses: stopsRequests && !isNegated && !isScopeDown ? (isAlone ? "always" : "sometimes") : undefined,
      hasStableId: places.length === 1,
      problem,
      reading: problem
        ? undefined
        : {
            ...toReading(editor, rule, index, headerName),
            values,
            ignoresCase,
            outgrowsTerraform: outgrowsTerraform(place),
          },
    };
  });
  const other = { values: [], ignoresCase: false, hasStableId: false, problem: notPlain(headerName.toLowerCase()) };
  return others.length > 0
    ? [...checks, { ...other, id: idOf(places.length), matchesLoosely: matchesAny(others) }]
    : checks;
}

function toReading(
  editor: WafEditor,
  rule: RawRule,
  index: number,
  headerName: string,
): Omit<GateReading, "values" | "ignoresCase"> {
  const withValues = (one: RawRule, values: string[]) => ({
    ...one,
    Statement: placesIn(statementOf(one), headerName)[index]?.withValues(values) ?? one.Statement,
  });
  return {
    hasWildcards: false,
    longestValue: LONGEST_WAF_VALUE,
    lockToken: editor.document.lockToken,
    // Whatever the rule does, it must go on doing it for CloudFront.
    enforcement: "block",
    mode: "block",
    flaw: flawOf(editor.document, rule),
    room: MOST_TOKENS_IN_A_GATE,
    write: (permit, values) =>
      editor.edit(permit, (rules) => rules.map((one) => (one.Name === rule.Name ? withValues(one, values) : one))),
  };
}

function matches(mention: Mention, value: string, regexSets: RegexSets): boolean {
  const regexes = [mention.RegexString ?? [], regexSets.get(mention.ARN ?? "") ?? []].flat();
  if (regexes.some((regex) => spellsOut(regex, value))) return true;
  const [text, sought] = [value.toLowerCase(), decode(mention).toLowerCase()];
  if (sought.length < SHORTEST_TELLING_PART) return false;
  if (mention.PositionalConstraint === "EXACTLY") return text === sought;
  if (mention.PositionalConstraint === "STARTS_WITH") return text.startsWith(sought);
  return mention.PositionalConstraint === "ENDS_WITH" ? text.endsWith(sought) : text.includes(sought);
}
