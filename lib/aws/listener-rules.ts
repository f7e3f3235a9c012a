import {
  DescribeRulesCommand,
  ElasticLoadBalancingV2Client,
  ModifyRuleCommand,
  type Rule,
  type RuleCondition,
} from "@aws-sdk/client-elastic-load-balancing-v2";
import { ConflictError, MissingError } from "../base/errors.ts";
import { regionOf } from "./arn.ts";
import type { Aws, WritePermit } from "./connection.ts";
import { allPages } from "./pages.ts";

export type { RuleCondition };

const READS_PER_SECOND = 10;
const WRITES_PER_SECOND = 3;
const LARGEST_PAGE = 400;

export interface ListenerRule {
  arn: string;
  roleArn: string | undefined;
  isDefault: boolean;
  /** In the one form that ModifyRule takes. */
  conditions: RuleCondition[];
  /** The same for two rules that do the same with a request. */
  actions: string;
  /** `refuse` is a fixed answer with an error's status; `answer` is any other, or a redirect. */
  outcome: "forward" | "answer" | "refuse";
}

export const listenerOf = (ruleArn: string): string =>
  ruleArn.replace(":listener-rule/", ":listener/").replace(/\/[^/]*$/, "");

export const loadBalancerOf = (ruleArn: string): string =>
  ruleArn.replace(":listener-rule/", ":loadbalancer/").replace(/(\/[^/]*){2}$/, "");

const call = (action: string, arn: string, roleArn: string | undefined, perSecond: number) => ({
  client: ElasticLoadBalancingV2Client,
  action: `elasticloadbalancing:${action}`,
  resource: arn,
  region: regionOf(arn),
  roleArn,
  perSecond,
});

export async function getListenerRule(aws: Aws, arn: string, roleArn?: string): Promise<ListenerRule> {
  const command = new DescribeRulesCommand({ RuleArns: [arn] });
  const { Rules } = await aws.call(call("DescribeRules", arn, roleArn, READS_PER_SECOND), (client, options) =>
    client.send(command, options),
  );
  const rule = Rules?.[0];
  if (!rule) throw new MissingError(`The listener rule ${arn} does not exist. Correct its ARN in the configuration.`);
  return toRule({ ...rule, RuleArn: arn }, roleArn);
}

export async function listListenerRules(aws: Aws, ListenerArn: string, roleArn?: string): Promise<ListenerRule[]> {
  const rules = await allPages<Rule>(async (Marker) => {
    const page = await aws.call(call("DescribeRules", ListenerArn, roleArn, READS_PER_SECOND), (client, options) =>
      client.send(new DescribeRulesCommand({ ListenerArn, Marker, PageSize: LARGEST_PAGE }), options),
    );
    return [page.Rules, page.NextMarker];
  });
  return rules.map((rule) => toRule(rule, roleArn));
}

function toRule({ RuleArn = "", IsDefault, Conditions = [], Actions = [] }: Rule, roleArn?: string): ListenerRule {
  const last = Actions.find(({ Type }) => Type === "fixed-response" || Type === "redirect");
  return {
    arn: RuleArn,
    roleArn,
    isDefault: IsDefault === true,
    conditions: Conditions.map(inOneForm),
    actions: asSet(Actions),
    outcome: last ? (Number(last.FixedResponseConfig?.StatusCode) >= 400 ? "refuse" : "answer") : "forward",
  };
}

/** Sends only the conditions, so the rule's actions (weights, OIDC secrets) and transforms are never touched. */
export async function replaceConditions(
  aws: Aws,
  permit: WritePermit,
  rule: ListenerRule,
  conditions: RuleCondition[],
) {
  const command = new ModifyRuleCommand({ RuleArn: rule.arn, Conditions: conditions });
  // ModifyRule has no lock token. Reading again at the last moment is the nearest thing.
  const checked: WritePermit = {
    withdrawn: permit.withdrawn,
    writeUnanswered: () => permit.writeUnanswered(),
    async beforeWrite() {
      await permit.beforeWrite();
      const latest = await getListenerRule(aws, rule.arn, rule.roleArn);
      if (asSet(latest.conditions) === asSet(rule.conditions)) return permit.beforeWrite();
      throw new ConflictError(`Something else keeps changing ${rule.arn}; the next reconcile tries again.`);
    },
  };
  await aws.write(checked, call("ModifyRule", rule.arn, rule.roleArn, WRITES_PER_SECOND), (client, options) =>
    client.send(command, options),
  );
}

/** ELB returns conditions, and their values, in an order of its own. */
function asSet(value: unknown): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const parts = Array.isArray(value)
    ? value.map(asSet)
    : Object.entries(value).map(([key, inner]) => `${key}:${asSet(inner)}`);
  return `(${parts.sort().join()})`;
}

/** How many of a rule's five values a condition takes. */
export function valueCount({ Field: _, Values = [], RegexValues = [], ...configs }: RuleCondition): number {
  const nested = Object.values(configs).flatMap((config) => Object.values(config ?? {}).filter(Array.isArray));
  return [Values, RegexValues, ...nested].flat().length;
}

const withoutEmptyLists = <T extends object>(object: T): T =>
  Object.fromEntries(Object.entries(object).filter(([, value]) => !Array.isArray(value) || value.length > 0)) as T;

/** DescribeRules gives values both on the condition and in its `…Config`; ModifyRule refuses both at once. */
function inOneForm({ Field, Values, RegexValues, ...configs }: RuleCondition): RuleCondition {
  const filled = Object.entries(configs)
    .map(([key, config]) => [key, withoutEmptyLists(config ?? {})] as const)
    .filter(([, config]) => Object.keys(config).length > 0);
  if (filled.length > 0) return { Field, ...Object.fromEntries(filled) };
  return withoutEmptyLists({ Field, Values: Values ?? [], RegexValues: RegexValues ?? [] });
}
