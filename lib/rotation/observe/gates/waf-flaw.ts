import type { RawRule, WafDocument } from "../../../aws/wafv2.ts";
import { isRecord } from "../../../base/schema.ts";

export const actionOf = (rule: RawRule): string | undefined => Object.keys(rule.Action ?? {})[0];

export const allowsByDefault = ({ fields }: WafDocument): boolean =>
  isRecord(fields.DefaultAction) && "Allow" in fields.DefaultAction;

/** Why a web ACL lets a stranger past the token's rule, if that is certain. What may stop one later counts as doing so. */
export function flawOf(document: WafDocument, rule: RawRule): string | undefined {
  if (!allowsByDefault(document)) return undefined;
  const later = (document.fields.Rules ?? []).filter(({ Priority }) => Priority > rule.Priority);
  const mayRefuse = later.filter((one) => {
    const isGroup = isRecord(one.Statement) && "RuleGroupReferenceStatement" in one.Statement;
    const isOverridden = isRecord(one.OverrideAction) && "Count" in one.OverrideAction;
    return isGroup ? !isOverridden : !["Allow", "Count", undefined].includes(actionOf(one));
  });
  if (actionOf(rule) === "Allow" && mayRefuse.length === 0) {
    return "it allows the token, and nothing blocks the rest. Once CloudFront is deployed with the token, and rules allow whoever else must get in, make the web ACL's default action Block";
  }
  const hasLabel = Array.isArray(rule.RuleLabels) && rule.RuleLabels.length > 0;
  const readsLabels = mayRefuse.some(({ Statement }) =>
    /"(LabelMatch|RuleGroupReference)Statement"/.test(JSON.stringify(Statement)),
  );
  if (actionOf(rule) !== "Count" || (hasLabel && readsLabels)) return undefined;
  return "it only counts, and no later rule blocks by its label. Once CloudFront is deployed with the token, and earlier rules allow whoever else must get in, make it block what lacks the token";
}
