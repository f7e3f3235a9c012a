import type {
  FieldToMatch,
  FirewallManagerRuleGroup,
  ManagedRuleGroupStatement,
  Rule,
  RuleAction,
  RuleGroup,
  Statement,
  TextTransformation,
  WebACL,
} from "@aws-sdk/client-wafv2";
import { headerRegex } from "../conditions.ts";
import { ALWAYS, type Condition, type HeaderTest, type WafAction, type WafRule, type WebAcl } from "../inventory.ts";

/** What a web ACL refers to. Undefined when it could not be read. */
export interface References {
  ruleGroup(arn: string): Promise<RuleGroup | undefined>;
  ipSet(arn: string): Promise<string[] | undefined>;
}

const OTHER: Condition = { kind: "other", text: "" };
// Shield adds this group, which only AWS can read and which only blocks or counts.
const SHIELD_GROUP = /:regional\/rulegroup\/ShieldMitigationRuleGroup_/;

const inOrder = <Item extends { Priority: number | undefined }>(items: Item[] = []) =>
  items.toSorted((a, b) => (a.Priority ?? 0) - (b.Priority ?? 0));

const managed = (groups: FirewallManagerRuleGroup[] | undefined): Rule[] =>
  inOrder(groups).map((group) => ({ ...group, Statement: group.FirewallManagerStatement }));

export async function toWebAcl(acl: WebACL, references: References): Promise<WebAcl> {
  const entries = [
    ...managed(acl.PreProcessFirewallManagerRuleGroups),
    ...inOrder(acl.Rules),
    ...managed(acl.PostProcessFirewallManagerRuleGroups),
  ];
  const hidden = (acl.DataProtectionConfig?.DataProtections ?? [])
    .filter(({ Field }) => Field?.FieldType === "SINGLE_HEADER")
    .map(({ Field }) => Field?.FieldKeys ?? []);
  return {
    arn: acl.ARN ?? "",
    name: acl.Name ?? "",
    rules: (await Promise.all(entries.map((entry) => open(entry, references)))).flat(),
    allowsByDefault: !acl.DefaultAction?.Block,
    isSampled: acl.VisibilityConfig?.SampledRequestsEnabled === true,
    hiddenHeaders: hidden.some((keys) => keys.length === 0) ? "all" : hidden.flat().map((key) => key.toLowerCase()),
  };
}

/** The rules that one entry of a web ACL stands for. */
async function open(entry: Rule, references: References): Promise<WafRule[]> {
  const { RuleGroupReferenceStatement: reference, ManagedRuleGroupStatement: vendor } = entry.Statement ?? {};
  const rule = await toRule(entry, references);
  if (!reference && !vendor) return [rule];
  const arn = reference?.ARN ?? `${vendor?.VendorName}/${vendor?.Name}`;
  const group = { arn, entry: rule.name, counts: Boolean(entry.OverrideAction?.Count) };
  if (vendor) return vendorRules({ ...rule, group }, vendor, references);
  if (SHIELD_GROUP.test(arn)) return [{ ...rule, group, action: "block" }];
  const read = await references.ruleGroup(arn);
  if (!read) return [{ ...rule, group, condition: ALWAYS, action: "unread" }];
  const members = await Promise.all(inOrder(read.Rules).map((member) => toRule(member, references)));
  return members.map((member) => {
    const override = reference?.RuleActionOverrides?.find(({ Name }) => Name === member.name)?.ActionToUse;
    const isExcluded = reference?.ExcludedRules?.some(({ Name }) => Name === member.name);
    const action = override ? actionOf(override) : isExcluded ? "count" : member.action;
    return { ...member, group, action, isSampled: member.isSampled || rule.isSampled };
  });
}

/** AWS's managed groups allow nothing unless told to. Another vendor's may. */
async function vendorRules(rule: WafRule, vendor: ManagedRuleGroupStatement, references: References) {
  const scope = vendor.ScopeDownStatement ? await toCondition(vendor.ScopeDownStatement, references) : ALWAYS;
  const condition: Condition = { kind: "and", parts: [scope, OTHER] };
  const allows = (vendor.RuleActionOverrides ?? []).filter(({ ActionToUse }) => ActionToUse?.Allow);
  return [
    ...allows.map(({ Name = "" }): WafRule => ({ ...rule, name: Name, condition, action: "allow" })),
    { ...rule, condition, action: vendor.VendorName === "AWS" ? "block" : "unread" } satisfies WafRule,
  ];
}

async function toRule(rule: Rule, references: References): Promise<WafRule> {
  return {
    name: rule.Name ?? "",
    condition: await toCondition(rule.Statement ?? {}, references),
    action: actionOf(rule.Action ?? {}),
    labels: (rule.RuleLabels ?? []).flatMap(({ Name }) => Name ?? []),
    isSampled: rule.VisibilityConfig?.SampledRequestsEnabled === true,
  };
}

const actionOf = ({ Allow, Block, Count }: RuleAction): WafAction =>
  Allow ? "allow" : Block ? "block" : Count ? "count" : "challenge";

const MATCHES: Record<string, HeaderTest["match"]> = { EXACTLY: "exact", STARTS_WITH: "prefix", ENDS_WITH: "suffix" };

async function toCondition(statement: Statement, references: References): Promise<Condition> {
  const all = (parts: Statement[] = []) => Promise.all(parts.map((part) => toCondition(part, references)));
  const { AndStatement, OrStatement, NotStatement, LabelMatchStatement: label } = statement;
  if (AndStatement) return { kind: "and", parts: await all(AndStatement.Statements) };
  if (OrStatement) return { kind: "or", parts: await all(OrStatement.Statements) };
  if (NotStatement) return { kind: "not", part: await toCondition(NotStatement.Statement ?? {}, references) };
  if (label?.Scope === "LABEL") return { kind: "label", key: label.Key ?? "" };

  const { IPSetReferenceStatement: ipSet, ByteMatchStatement: bytes, RegexMatchStatement: regex } = statement;
  // An address taken from a header is whatever the sender wrote there.
  const cidrs = ipSet?.ARN && !ipSet.IPSetForwardedIPConfig && (await references.ipSet(ipSet.ARN));
  if (cidrs) return { kind: "source", cidrs };

  const name = headerOf((bytes ?? regex)?.FieldToMatch);
  if (!name) return OTHER;
  const transform = transformOf((bytes ?? regex)?.TextTransformations);
  if (!bytes) return headerRegex(name, regex?.RegexString ?? "", transform);
  const value = new TextDecoder().decode(bytes.SearchString);
  return { kind: "header", name, value, match: MATCHES[bytes.PositionalConstraint ?? ""] ?? "contains", transform };
}

function headerOf({ SingleHeader, Headers }: FieldToMatch = {}): string | undefined {
  const [only, another] = Headers?.MatchPattern?.IncludedHeaders ?? [];
  // With MATCH, anyone passes by sending more headers than WAF inspects.
  const isOne = !another && Headers?.MatchScope === "VALUE" && Headers.OversizeHandling !== "MATCH";
  return (SingleHeader?.Name ?? (isOne ? only : undefined))?.toLowerCase();
}

function transformOf(transformations: TextTransformation[] = []): HeaderTest["transform"] {
  const types = transformations.map(({ Type }) => Type).filter((type) => type !== "NONE");
  if (types.length === 0) return "none";
  return types.every((type) => type === "LOWERCASE") ? "lower-case" : "unknown";
}
