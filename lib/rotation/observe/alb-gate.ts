import type { Aws } from "../../aws/connection.ts";
import { getListenerRule, type RuleCondition, replaceConditions, valueCount } from "../../aws/listener-rules.ts";
import { ResourceError } from "../../base/errors.ts";
import type { GateConfig } from "../config.ts";
import { MOST_TOKENS_IN_A_GATE } from "../plan/model.ts";
import type { GateReading } from "./gate.ts";

const VALUES_IN_A_RULE = 5;

export async function readAlbGate(aws: Aws, { arn, roleArn }: GateConfig, headerName: string): Promise<GateReading> {
  const rule = await getListenerRule(aws, arn, roleArn);
  const refuse = (problem: string): never => {
    throw new ResourceError(`The listener rule ${arn} ${problem}.`);
  };
  const isCheck = ({ HttpHeaderConfig }: RuleCondition) =>
    HttpHeaderConfig?.HttpHeaderName?.toLowerCase() === headerName.toLowerCase();
  const [check, ...moreChecks] = rule.conditions.filter(isCheck);
  const others = rule.conditions.filter((condition) => !isCheck(condition));
  const unknown = others.find((condition) => valueCount(condition) === 0);

  if (rule.isDefault) refuse("is the listener's default, which cannot have conditions. Name a rule of its own");
  if (moreChecks.length > 0) refuse(`has several conditions on ${headerName}, which must all match. Keep one`);
  if (check?.HttpHeaderConfig?.RegexValues)
    refuse(`matches ${headerName} by a regular expression. Match its value instead`);
  if (unknown) refuse(`has a ${unknown.Field} condition that this release cannot send back whole. Upgrade originlock`);

  const taken = others.reduce((sum, condition) => sum + valueCount(condition), 0);
  return {
    values: check?.HttpHeaderConfig?.Values ?? [],
    ignoresCase: true,
    hasWildcards: true,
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
