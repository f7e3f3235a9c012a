import { HOUR } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { HEADER, headerIs, visibility } from "../../lib/simulator/site-gates.ts";
import { setUp } from "./harness.ts";

// Parts for sites that are not tidy, and an operator who does exactly what a finding's Terraform says.

export const not = (Statement) => ({ NotStatement: { Statement } });
export const or = (...Statements) => ({ OrStatement: { Statements } });
export const and = (...Statements) => ({ AndStatement: { Statements } });
export const FIELD = { SingleHeader: { Name: HEADER } };
export const altered = (value, change) => ({
  ByteMatchStatement: { ...headerIs(value).ByteMatchStatement, ...change },
});
export const lowered = (value) =>
  altered(value.toLowerCase(), { TextTransformations: [{ Priority: 0, Type: "LOWERCASE" }] });
export const pathStarts = (path) =>
  altered(path, { FieldToMatch: { UriPath: {} }, PositionalConstraint: "STARTS_WITH" });
export const rateLimit = (ScopeDownStatement) => ({ RateBasedStatement: { Limit: 100, ScopeDownStatement } });

export const wafRule = (Name, Priority, Statement, action = "Block") => ({
  Name,
  Priority,
  Statement,
  Action: { [action]: {} },
  ...visibility(Name),
});

export const headerIn = (Values, HttpHeaderName = HEADER) => ({
  Field: "http-header",
  HttpHeaderConfig: { HttpHeaderName, Values },
});
export const pathIn = (...Values) => ({ Field: "path-pattern", PathPatternConfig: { Values } });
export const forwardTo = (name) => [
  { Type: "forward", TargetGroupArn: `arn:aws:elasticloadbalancing:::targetgroup/${name}/1` },
];
export const valuesIn = ({ settings }) =>
  settings.Conditions.flatMap(({ HttpHeaderConfig: one }) => (one?.HttpHeaderName === HEADER ? one.Values : []));

const TYPES = {
  listeners: "alb-listener",
  listener_rules: "alb-rule",
  web_acl_rules: "waf-web-acl",
  rule_groups: "waf-rule-group",
};

export function untidy(spec = {}) {
  const context = setUp({ distributions: 1, ...spec });
  const { site, simulator, clock } = context;
  const [first] = site.gates;
  const configure = (change) => simulator.configure("rotate", Object.assign(site.config, change));
  /** Changes that the site has always had. */
  const atOnce = (change) => {
    const usual = { ...simulator.timing };
    Object.assign(simulator.timing, { gateLag: 0, deployment: 0 });
    change();
    Object.assign(simulator.timing, usual);
  };
  const wafOf = (gate) => simulator.waf.entities.get(gate.arn);
  return {
    ...context,
    configure,
    atOnce,
    waf: wafOf(first),
    setRules(Rules, change = {}) {
      atOnce(() => wafOf(first).replace({ ...wafOf(first).settings, Rules, ...change }));
    },
    /** A rule on a gate's listener that CloudFront sends requests to, unless it has another site's token. */
    addRule(
      path,
      conditions = [headerIn([spec.token ?? FIRST_TOKEN])],
      { gate = first, isOurs = true, actions = forwardTo(path.slice(1)) } = {},
    ) {
      const rule = gate.loadBalancer.addRule({ Conditions: [pathIn(path), ...conditions], Actions: actions });
      rule.createdAt = clock.now();
      if (isOurs) gate.loadBalancer.paths.set(path, rule);
      return rule;
    },
    /** Adds what the line of Terraform would add to the configuration. */
    list({ terraform }) {
      const [, input, body] = /^(\w+) = \[(\{.*\})\]$/.exec(terraform);
      const { origin_ids, role_arn, ...keys } = JSON.parse(body.replace(/([{,] )(\w+) =/g, '$1"$2":'));
      const entry = { ...keys, roleArn: role_arn };
      if (input !== "distributions")
        return configure({ gates: [...site.config.gates, { type: TYPES[input], ...entry }] });
      const others = site.config.distributions.filter(({ id }) => id !== keys.id);
      return configure({ distributions: [...others, { ...entry, originIds: origin_ids }] });
    },
    /** Lets everything in flight arrive, and judges refusals only from here on. */
    async fromNow() {
      await clock.advance(HOUR);
      const from = clock.now();
      return () => context.refusals(from);
    },
  };
}
