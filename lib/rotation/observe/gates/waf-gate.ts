import type { RawRule } from "../../../aws/wafv2.ts";
import { ResourceError } from "../../../base/errors.ts";
import type { GateConfig } from "../../config.ts";
import { MOST_TOKENS_IN_A_GATE } from "../../model.ts";
import type { GateReading } from "./gate.ts";
import { outgrowsTerraform } from "./waf-depth.ts";
import type { WafEditor } from "./waf-editor.ts";
import { actionOf, flawOf } from "./waf-flaw.ts";
import { findTokenCheck, lacksToken, type Statement, USE_EVERY_PLACE } from "./waf-statement.ts";

type WafGateConfig = Extract<GateConfig, { rule: string }>;

const CAPACITY_OF_A_MATCH = 2;
export const LONGEST_WAF_VALUE = 200;

/** A rule that the configuration names. In our rule group it is ours to rebuild; in a user's web ACL only the token's matches are. */
export function namedWafGate(editor: WafEditor, config: WafGateConfig, headerName: string): GateReading {
  const { document, rules } = editor;
  const refuse = (problem: string): never => {
    throw new ResourceError(`The rule "${config.rule}" of ${config.arn} ${problem}.`);
  };
  const isOurs = config.type === "waf-rule-group";
  const rule = rules.find(({ Name }) => Name === config.rule);
  const check = rule && findTokenCheck(rule.Statement as Statement, headerName);
  const action = rule && actionOf(rule);

  if (typeof check === "string") return refuse(check);
  if (!isOurs && !check) {
    const checking = rules.filter(({ Statement }) => findTokenCheck(Statement as Statement, headerName));
    const remedy =
      checking.length > 0
        ? `The header is compared in ${checking.map(({ Name }) => Name).join(", ")}. ${USE_EVERY_PLACE}`
        : `None of its rules (${rules.map(({ Name }) => Name).join(", ")}) compares ${headerName}. If CloudFront sends the token in another, correct "headerName". Otherwise restore the match, with each value that CloudFront sends`;
    refuse(`${rule ? `does not match the header ${headerName}` : "does not exist"}. ${remedy}`);
  }
  if (check && isOurs && !(check.isNegated && (action === "Block" || action === "Count"))) {
    refuse(`must block or count what lacks the token, to follow "mode". ${USE_EVERY_PLACE}`);
  }
  if (check && action !== "Count" && check.isNegated === (action === "Allow")) {
    refuse(`would refuse the token and admit the rest, so it is no lock by itself. ${USE_EVERY_PLACE}`);
  }

  const active = action === "Count" ? "count" : "block";
  const capacity = (isOurs && document.fields.Capacity) || Number.POSITIVE_INFINITY;
  return {
    values: check?.values ?? [],
    ignoresCase: check?.ignoresCase ?? false,
    hasWildcards: false,
    longestValue: LONGEST_WAF_VALUE,
    lockToken: document.lockToken,
    enforcement: check ? active : "off",
    mode: isOurs ? config.mode : active,
    flaw: !isOurs && rule ? flawOf(document, rule) : undefined,
    outgrowsTerraform: outgrowsTerraform(check),
    room: Math.min(MOST_TOKENS_IN_A_GATE, Math.floor(capacity / CAPACITY_OF_A_MATCH)),
    write: (permit, values, enforcement) =>
      editor.edit(permit, (edited) => {
        const keepsAction = check && enforcement === active;
        const next = {
          ...(rule ?? newRule(config.rule, edited)),
          Statement: check?.withValues(values) ?? lacksToken(headerName, values),
          ...(!keepsAction && { Action: enforcement === "block" ? { Block: {} } : { Count: {} } }),
        };
        return rule ? edited.map((one) => (one === rule ? next : one)) : [...edited, next];
      }),
  };
}

function newRule(Name: string, others: RawRule[]) {
  return {
    Name,
    Priority: Math.max(-1, ...others.map(({ Priority }) => Priority)) + 1,
    // Sampled requests would show the token.
    VisibilityConfig: { SampledRequestsEnabled: false, CloudWatchMetricsEnabled: true, MetricName: Name },
  };
}
