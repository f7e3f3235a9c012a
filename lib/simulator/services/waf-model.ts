import { ApiError } from "../api.ts";

// WAF's objects as they travel: SearchString is base64.

export type Field = { SingleHeader?: { Name: string }; UriPath?: object; Method?: object };

export type LabelMatch = { Scope: string; Key: string };

export type GroupReference = {
  ARN: string;
  RuleActionOverrides?: { Name: string; ActionToUse: Record<string, object> }[];
};

export const labelPrefixOf = (arn: string): string =>
  arn.replace(/^.*:(\d+):regional\/(\w+)\/([^/]+).*/, "awswaf:$1:$2:$3:");

export interface Statement {
  ByteMatchStatement?: {
    SearchString: string;
    FieldToMatch: Field;
    TextTransformations: { Priority: number; Type: string }[];
    PositionalConstraint: string;
  };
  NotStatement?: { Statement: Statement };
  OrStatement?: { Statements: Statement[] };
  AndStatement?: { Statements: Statement[] };
  IPSetReferenceStatement?: { ARN: string };
  RuleGroupReferenceStatement?: GroupReference;
  ManagedRuleGroupStatement?: { VendorName: string; Name: string; ScopeDownStatement?: Statement };
  RateBasedStatement?: { Limit: number; ScopeDownStatement?: Statement };
  LabelMatchStatement?: LabelMatch;
  RegexMatchStatement?: { RegexString: string; FieldToMatch: Field };
  RegexPatternSetReferenceStatement?: { ARN: string; FieldToMatch: Field };
  [other: string]: unknown;
}

export interface WafRule {
  Name: string;
  Priority: number;
  Statement: Statement;
  Action?: Record<string, object>;
  OverrideAction?: Record<string, object>;
  RuleLabels?: { Name: string }[];
  VisibilityConfig?: object;
  [other: string]: unknown;
}

/** What an update replaces. */
export interface WafSettings {
  Rules?: WafRule[];
  DefaultAction?: Record<string, object>;
  Description?: string;
  VisibilityConfig?: object;
  [other: string]: unknown;
}

/** A statement and all that it nests. */
function flatten(statement: Statement): Statement[] {
  const { NotStatement, OrStatement, AndStatement } = statement;
  const only =
    NotStatement?.Statement ??
    (statement.RateBasedStatement ?? statement.ManagedRuleGroupStatement)?.ScopeDownStatement;
  const nested = only ? [only] : ((OrStatement ?? AndStatement)?.Statements ?? []);
  return [statement, ...nested.flatMap(flatten)];
}

export const statementsOf = ({ Rules = [] }: WafSettings) => Rules.flatMap((rule) => flatten(rule.Statement));

const invalid = (reason: string) => new ApiError("WAFInvalidParameterException", `Error reason: ${reason}`);

/** Refuses what WAF refuses, and lower-cases header names as WAF does. */
export function accept(settings: WafSettings, capacity: number): void {
  const { Description, VisibilityConfig, Rules = [] } = settings;
  if (Description === "")
    throw new ApiError("ValidationException", "Value '' at 'description' failed to satisfy constraint");
  if (!VisibilityConfig || Rules.some((rule) => !rule.VisibilityConfig)) {
    throw new ApiError("ValidationException", "Value null at 'visibilityConfig' failed to satisfy constraint");
  }
  if (new Set(Rules.map(({ Priority }) => Priority)).size < Rules.length)
    throw invalid("You have a duplicate priority.");
  let cost = 0;
  for (const { OrStatement, AndStatement, ByteMatchStatement: match } of statementsOf(settings)) {
    if ((OrStatement ?? AndStatement)?.Statements.length === 1) throw invalid("You haven't met a minimum requirement.");
    if (!match) continue;
    const { length } = Buffer.from(match.SearchString, "base64");
    if (length === 0 || length > 200) throw invalid("The search string's length is not allowed.");
    if (match.FieldToMatch.SingleHeader)
      match.FieldToMatch.SingleHeader.Name = match.FieldToMatch.SingleHeader.Name.toLowerCase();
    // That NONE is free is not confirmed, so the dearer reading applies.
    cost += (match.PositionalConstraint.startsWith("CONTAINS") ? 10 : 2) + 10 * match.TextTransformations.length;
  }
  if (cost > capacity) throw invalid("You exceeded the capacity limit for a rule group or web ACL.");
}
