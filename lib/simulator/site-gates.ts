import type { Place } from "./api.ts";
import type { Replicated } from "./replicated.ts";
import type { Condition, LoadBalancer } from "./services/load-balancer.ts";
import { type Statement, statementsOf, type WafRule, type WafSettings } from "./services/waf-model.ts";
import type { Simulator } from "./simulator.ts";
import { type VerifierSpec, verifierGate } from "./verifier-gate.ts";

export const HEADER = "x-origin-token";
const RULE = "origin-token";

/** `everyPlace` gives a web ACL or rule group a rate limit and a label that check the token too, and lists it as "*". */
export type GateSpec = { elsewhere?: boolean; everyPlace?: boolean } & (
  | { type: "waf-rule-group"; startsAs?: "block" | "count"; mode?: "block" | "count" }
  /** `allow` is the shape of AWS's sample: an Allow rule in an ACL that blocks by default. */
  | { type: "waf-web-acl"; style?: "block" | "allow" }
  | { type: "alb-rule" | "alb-listener"; hosts?: number }
  | VerifierSpec
);

/** A gate, as a person outside originlock reads and changes it. */
export interface SiteGate {
  name: string;
  spec: GateSpec;
  config: Record<string, unknown>;
  arn: string;
  loadBalancer: LoadBalancer;
  /** Of the requests that it decides. */
  path: string;
  history: Replicated<unknown>;
  /** What it holds, or held in an earlier version. */
  tokens(version?: number): string[];
  /** Whether it only counts, or did in an earlier version. */
  counts(version?: number): boolean;
  /** Everything about it that is not the token check. */
  surroundings(): unknown;
  /** With no tokens, the check is removed; of a verifier, the item. */
  set(tokens: string[], onlyCounts?: boolean): void;
  /** Deletes it, with what it guarded, so that its load balancer serves nobody. */
  delete(): void;
  deletedAt(): number;
}

export const roomOf = (spec: GateSpec): number => ("hosts" in spec ? Math.min(3, 5 - (spec.hosts ?? 1)) : 3);

export const isAlb = ({ type }: GateSpec): boolean => type.startsWith("alb-");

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

function anyOf(tokens: string[]): Statement {
  const [only, ...more] = tokens.map(headerIs);
  return only && more.length === 0 ? only : { OrStatement: { Statements: tokens.map(headerIs) } };
}

/** A rate limit that exempts the token, and a label for the token without which a later rule blocks. */
function otherPlaces(tokens: string[]): WafRule[] {
  const rule = (Name: string, Priority: number, Statement: Statement, action: string) => ({
    Name,
    Priority,
    Statement,
    Action: { [action]: {} },
    ...visibility(Name),
  });
  const ScopeDownStatement = { NotStatement: { Statement: anyOf(tokens) } };
  return [
    rule("rate", 2, { RateBasedStatement: { Limit: 100, ScopeDownStatement } }, "Block"),
    { ...rule("label", 3, anyOf(tokens), "Count"), RuleLabels: [{ Name: "edge" }] },
    rule(
      "unlabelled",
      4,
      { NotStatement: { Statement: { LabelMatchStatement: { Scope: "LABEL", Key: "edge" } } } },
      "Block",
    ),
  ];
}

export function tokenRule(tokens: string[], action: "Block" | "Count" | "Allow"): WafRule {
  const any = anyOf(tokens);
  const Statement = action === "Allow" ? any : { NotStatement: { Statement: any } };
  return { Name: RULE, Priority: 5, Statement, Action: { [action]: {} }, ...visibility(RULE) };
}

export function createGate(simulator: Simulator, spec: GateSpec, name: string, place: Place, token: string): SiteGate {
  const loadBalancer = simulator.elb.create(name, place);
  if (spec.type === "waf-rule-group" || spec.type === "waf-web-acl")
    return { name, spec, loadBalancer, path: "/", ...wafGate(simulator, loadBalancer, spec, place, token) };
  if (spec.type === "verifier")
    return {
      name,
      spec,
      loadBalancer,
      path: "/",
      ...verifierGate(simulator, loadBalancer, spec, { name, headerName: HEADER, token }),
    };
  const hosts = Array.from({ length: spec.hosts ?? 1 }, (_, index) =>
    index === 0 ? "*.example.com" : `www${index}.example.org`,
  );
  const route =
    spec.type === "alb-listener" ? pathIs("/") : { Field: "host-header", HostHeaderConfig: { Values: hosts } };
  return { name, spec, loadBalancer, path: "/", ...albGate(simulator, loadBalancer, spec.type, route, token) };
}

const pathIs = (path: string): Condition => ({ Field: "path-pattern", PathPatternConfig: { Values: [path] } });

/** Another rule on the listener of an `alb-listener` gate, as a review app adds. CloudFront starts to ask for its path at once. */
export function addApp(simulator: Simulator, { loadBalancer, spec }: SiteGate, name: string, token: string): SiteGate {
  const path = `/${name}`;
  const { clock, random } = simulator;
  const gate = albGate(simulator, loadBalancer, "alb-listener", pathIs(path), token);
  // Its history starts with a check that refused nothing, so that making it counts as someone's write.
  const { history, settings } = gate.rule;
  history.latest.value = { ...settings, Conditions: [pathIs(path)] };
  history.write(settings, clock.now(), 0, random);
  gate.rule.createdAt = clock.now();
  loadBalancer.paths.set(path, gate.rule);
  return { name, spec: { ...spec, type: "alb-listener" }, loadBalancer, path, ...gate };
}

function albGate({ clock }: Simulator, loadBalancer: LoadBalancer, type: string, route: Condition, token: string) {
  const isCheck = ({ HttpHeaderConfig }: Condition) => HttpHeaderConfig?.HttpHeaderName.toLowerCase() === HEADER;
  const check = (Values: string[]): Condition[] =>
    Values.length > 0 ? [{ Field: "http-header", HttpHeaderConfig: { HttpHeaderName: HEADER, Values } }] : [];
  const rule = loadBalancer.addRule({
    Conditions: [route, ...check([token])],
    Actions: [{ Type: "forward", TargetGroupArn: "arn:aws:elasticloadbalancing:::targetgroup/web/1" }],
  });
  const others = () => rule.settings.Conditions.filter((condition) => !isCheck(condition));
  return {
    arn: rule.arn,
    rule,
    config: { type, arn: type === "alb-rule" ? rule.arn : loadBalancer.listenerArn },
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

/** Each comparison of the header, or OR of them, becomes one mark. */
const withoutValues = (rule: WafRule): WafRule =>
  JSON.parse(JSON.stringify(rule), (_, node) =>
    node?.ByteMatchStatement || node?.OrStatement?.Statements.every((one: unknown) => one === HEADER) ? HEADER : node,
  );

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
  const beside = (tokens: string[]) => (spec.everyPlace ? otherPlaces(tokens) : []);
  const createAcl = (...rules: WafRule[]) =>
    simulator.waf.create(
      "WebACL",
      "site",
      // No SDK knows NextYearsSetting.
      {
        DefaultAction: allows ? { Block: {} } : { Allow: {} },
        Rules: [managed, ...rules],
        NextYearsSetting: { On: true },
        ...visibility("site"),
      },
      place,
    );
  const rules = [...beside([token]), tokenRule([token], firstAction)];
  const entity = isGroup
    ? simulator.waf.create("RuleGroup", "originlock", { Rules: rules, ...visibility("originlock") }, place)
    : createAcl(...rules);
  if (spec.everyPlace) entity.capacity = 500;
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
  const tokens = (version?: number) =>
    statementsOf({ Rules: ruleAt(version) }).flatMap(({ ByteMatchStatement: match }) =>
      match ? Buffer.from(match.SearchString, "base64").toString() : [],
    );
  const isBeside = (rule: WafRule) => beside([token]).some(({ Name }) => Name === rule.Name);
  const others = () => split(entity.settings, false).filter((rule) => !isBeside(rule));
  return {
    arn: entity.arn,
    config: {
      type: spec.type,
      arn: entity.arn,
      rule: spec.everyPlace ? "*" : RULE,
      ...(isGroup && { mode: spec.mode ?? "block" }),
    },
    history: entity.history,
    tokens,
    counts,
    surroundings: () => ({
      ...entity.settings,
      Rules: others().concat(split(entity.settings, false).filter(isBeside).map(withoutValues)),
    }),
    set(tokens: string[], onlyCounts = counts()) {
      const action = onlyCounts ? "Count" : allows ? "Allow" : "Block";
      const Rules = [...others(), ...(tokens.length > 0 ? [...beside(tokens), tokenRule(tokens, action)] : [])];
      entity.replace({ ...entity.settings, Rules });
    },
    delete() {
      entity.deletedAt = loadBalancer.deletedAt = simulator.clock.now();
    },
    deletedAt: () => entity.deletedAt,
  };
}
