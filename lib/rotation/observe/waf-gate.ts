import type { Aws } from "../../aws/connection.ts";
import { getWafDocument, type RawRule, replaceWafRules } from "../../aws/wafv2.ts";
import { ResourceError } from "../../base/errors.ts";
import type { GateConfig } from "../config.ts";
import { MOST_TOKENS_IN_A_GATE } from "../plan/model.ts";
import type { GateReading } from "./gate.ts";
import { flawOf } from "./waf-flaw.ts";
import { findTokenCheck, lacksToken, type Statement } from "./waf-statement.ts";

type WafGateConfig = Exclude<GateConfig, { type: "alb-rule" }>;

const CAPACITY_OF_A_MATCH = 2;

/** In our rule group the rule is ours to rebuild; in a user's web ACL only the token's matches are. */
export async function readWafGate(aws: Aws, config: WafGateConfig, headerName: string): Promise<GateReading> {
  const document = await getWafDocument(aws, config.arn, config.roleArn);
  const refuse = (problem: string): never => {
    throw new ResourceError(`The rule "${config.rule}" of ${config.arn} ${problem}.`);
  };
  const isOurs = config.type === "waf-rule-group";
  const rules = document.fields.Rules ?? [];
  const rule = rules.find(({ Name }) => Name === config.rule);
  const check = rule && findTokenCheck(rule.Statement as Statement, headerName);
  const action = Object.keys(rule?.Action ?? {})[0];

  if (typeof check === "string") return refuse(check);
  if (!isOurs && !rule) refuse(`does not exist. Set "rule" to one of: ${rules.map(({ Name }) => Name).join(", ")}`);
  if (!isOurs && !check) refuse(`does not match the header ${headerName}. Restore that match, or correct "headerName"`);
  if (check && isOurs && !(check.isNegated && (action === "Block" || action === "Count"))) {
    refuse("must block or count what lacks the token. Correct it, or delete it and it will be made anew");
  }
  if (check && action !== "Count" && check.isNegated === (action === "Allow")) {
    refuse("would refuse the token and admit the rest. Make it block what lacks the token, or allow what has it");
  }

  const active = action === "Count" ? "count" : "block";
  const capacity = (isOurs && document.fields.Capacity) || Number.POSITIVE_INFINITY;
  return {
    values: check?.values ?? [],
    ignoresCase: check?.ignoresCase ?? false,
    hasWildcards: false,
    lockToken: document.lockToken,
    enforcement: check ? active : "off",
    mode: isOurs ? config.mode : active,
    flaw: !isOurs && rule ? flawOf(document, rule) : undefined,
    room: Math.min(MOST_TOKENS_IN_A_GATE, Math.floor(capacity / CAPACITY_OF_A_MATCH)),
    write(permit, values, enforcement) {
      const keepsAction = check && enforcement === active;
      const next = {
        ...(rule ?? newRule(config.rule, rules)),
        Statement: check?.withValues(values) ?? lacksToken(headerName, values),
        ...(!keepsAction && { Action: enforcement === "block" ? { Block: {} } : { Count: {} } }),
      };
      return replaceWafRules(
        aws,
        permit,
        document,
        rule ? rules.map((one) => (one === rule ? next : one)) : [...rules, next],
      );
    },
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
