import type { Place } from "./api.ts";
import type { Replicated } from "./replicated.ts";
import type { Condition, LoadBalancer } from "./services/elb.ts";
import { type Statement, statementsOf, type WafRule, type WafSettings } from "./services/waf-model.ts";
import type { Simulator } from "./simulator.ts";

export const HEADER = "x-origin-token";
const RULE = "origin-token";

export type GateSpec = { elsewhere?: boolean } & (
  | { type: "waf-rule-group"; startsAs?: "block" | "count"; mode?: "block" | "count" }
  /** `allow` is the shape of AWS's sample: an Allow rule in an ACL that blocks by default. */
  | { type: "waf-web-acl"; style?: "block" | "allow" }
  | { type: "alb-rule"; hosts?: number }
);

/** A gate, as a person outside originlock reads and changes it. */
export interface SiteGate {
  name: string;
  spec: GateSpec;
  config: Record<string, unknown>;
  arn: string;
  loadBalancer: LoadBalancer;
  history: Replicated<unknown>;
  /** What it holds, or held in an earlier version. */
  tokens(version?: number): string[];
  /** Whether it only counts, or did in an earlier version. */
  counts(version?: number): boolean;
  /** Everything about it that is not the token check. */
  surroundings(): unknown;
  /** With no tokens, the check is removed. */
  set(tokens: string[], onlyCounts?: boolean): void;
  /** Deletes it, with what it guarded, so that its load balancer serves nobody. */
  delete(): void;
  deletedAt(): number;
}

export const roomOf = (spec: GateSpec): number => (spec.type === "alb-rule" ? Math.min(3, 5 - (spec.hosts ?? 1)) : 3);

export const visibility = (MetricName: string) => ({
  VisibilityConfig: { SampledRequestsEnabled: false, CloudWatchMetricsEnabled: true, MetricName },
});

export const headerIs = (token: string): Statement => ({
  ByteMatchStatement: {
    SearchString: Buffer.from(token).toString("base64"),
    FieldToMatch: { SingleHeader: { Name: HEADER } },
    TextTransformations: [{ Priority: 0, Type: "NONE" }],
    PositionalConstraint: "EXACTLY",
  },
});

export function tokenRule(tokens: string[], action: "Block" | "Count" | "Allow"): WafRule {
  const [only, ...more] = tokens.map(headerIs);
  const any = only && more.length === 0 ? only : { OrStatement: { Statements: tokens.map(headerIs) } };
  const Statement = action === "Allow" ? any : { NotStatement: { Statement: any } };
  return { Name: RULE, Priority: 5, Statement, Action: { [action]: {} }, ...visibility(RULE) };
}

export function createGate(simulator: Simulator, spec: GateSpec, name: string, place: Place, token: string): SiteGate {
  const loadBalancer = simulator.elb.create(name, place);
  const parts =
    spec.type === "alb-rule"
      ? albGate(simulator, loadBalancer, spec.hosts ?? 1, token)
      : wafGate(simulator, loadBalancer, spec, place, token);
  return { name, spec, loadBalancer, ...parts };
}

function albGate({ clock }: Simulator, loadBalancer: LoadBalancer, hostCount: number, token: string) {
  const hosts = Array.from({ length: hostCount }, (_, index) =>
    index === 0 ? "*.example.com" : `www${index}.example.org`,
  );
  const isCheck = ({ HttpHeaderConfig }: Condition) => HttpHeaderConfig?.HttpHeaderName.toLowerCase() === HEADER;
  const check = (Values: string[]): Condition[] =>
    Values.length > 0 ? [{ Field: "http-header", HttpHeaderConfig: { HttpHeaderName: HEADER, Values } }] : [];
  const rule = loadBalancer.addRule({
    Conditions: [{ Field: "host-header", HostHeaderConfig: { Values: hosts } }, ...check([token])],
    Actions: [{ Type: "forward", TargetGroupArn: "arn:aws:elasticloadbalancing:::targetgroup/web/1" }],
  });
  const others = () => rule.settings.Conditions.filter((condition) => !isCheck(condition));
  return {
    arn: rule.arn,
    config: { type: "alb-rule", arn: rule.arn },
    history: rule.history,
    tokens: (version = -1) =>
      rule.history.versions.at(version)?.value.Conditions.find(isCheck)?.HttpHeaderConfig?.Values ?? [],
    counts: () => false,
    surroundings: () => ({ ...rule.settings, Conditions: others().toSorted((a, b) => a.Field.localeCompare(b.Field)) }),
    set: (tokens: string[]) => rule.modify({ Conditions: [...others(), ...check(tokens)] }),
    delete() {
      rule.deletedAt = clock.now();
    },
    deletedAt: () => rule.deletedAt,
  };
}

function wafGate(simulator: Simulator, loadBalancer: LoadBalancer, spec: GateSpec, place: Place, token: string) {
  const isGroup = spec.type === "waf-rule-group";
  const allows = spec.type === "waf-web-acl" && spec.style === "allow";
  const firstAction = allows ? "Allow" : isGroup && spec.startsAs === "count" ? "Count" : "Block";
  const managed = {
    Name: "common",
    Priority: 1,
    Statement: { ManagedRuleGroupStatement: { VendorName: "AWS", Name: "AWSManagedRulesCommonRuleSet" } },
    OverrideAction: { None: {} },
    ...visibility("common"),
  };
  const createAcl = (rule: WafRule) =>
    simulator.waf.create(
      "WebACL",
      "site",
      // No SDK knows NextYearsSetting.
      {
        DefaultAction: allows ? { Block: {} } : { Allow: {} },
        Rules: [managed, rule],
        NextYearsSetting: { On: true },
        ...visibility("site"),
      },
      place,
    );
  const rule = tokenRule([token], firstAction);
  const entity = isGroup
    ? simulator.waf.create("RuleGroup", "originlock", { Rules: [rule], ...visibility("originlock") }, place)
    : createAcl(rule);
  const reference = {
    ...managed,
    Name: "lock",
    Priority: 2,
    Statement: { RuleGroupReferenceStatement: { ARN: entity.arn } },
  };
  loadBalancer.defaultAction = "forward";
  loadBalancer.webAclArn = (isGroup ? createAcl(reference) : entity).arn;

  const split = ({ Rules = [] }: WafSettings, ours: boolean) => Rules.filter(({ Name }) => (Name === RULE) === ours);
  const ruleAt = (version = -1) => split(entity.history.versions.at(version)?.value.settings ?? {}, true);
  const counts = (version?: number) => ruleAt(version)[0]?.Action?.Count !== undefined;
  return {
    arn: entity.arn,
    config: { type: spec.type, arn: entity.arn, rule: RULE, ...(isGroup && { mode: spec.mode ?? "block" }) },
    history: entity.history,
    tokens: (version?: number) =>
      statementsOf({ Rules: ruleAt(version) }).flatMap(({ ByteMatchStatement: match }) =>
        match ? Buffer.from(match.SearchString, "base64").toString() : [],
      ),
    counts,
    surroundings: () => ({ ...entity.settings, Rules: split(entity.settings, false) }),
    set(tokens: string[], onlyCounts = counts()) {
      const action = onlyCounts ? "Count" : allows ? "Allow" : "Block";
      const Rules = [...split(entity.settings, false), ...(tokens.length > 0 ? [tokenRule(tokens, action)] : [])];
      entity.replace({ ...entity.settings, Rules });
    },
    delete() {
      entity.deletedAt = loadBalancer.deletedAt = simulator.clock.now();
    },
    deletedAt: () => entity.deletedAt,
  };
}
