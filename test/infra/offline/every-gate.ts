// A user's configuration with every kind of gate, from the manual's recipes, at each point of the manual's procedures.
import { readRecipe } from "../../../scripts/infra-docs.ts";
import { BACKDROP, lay, TOKEN_RULE } from "./recipes.ts";

function edited(code, from, to) {
  if (code.replace(from, to) === code) throw new Error(`There is no ${from} in ${code}`);
  return code.replace(from, to);
}
const block = (start) => new RegExp(`^${start}.*\\{\\n(.*\\n)*?\\}`, "m");
const resourceIn = (recipe, type) => block(`resource "${type}"`).exec(readRecipe(recipe))[0];
const when = (condition, ...codes) => (condition ? codes : []);

const WITHOUT_HEADER = edited(BACKDROP, / {4}custom_header \{\n(.*\n)*? {4}\}/, "");
export const WITHOUT_LOCK = edited(WITHOUT_HEADER, block("module"), "");

const VISIBILITY = `visibility_config {
cloudwatch_metrics_enabled = false
metric_name = "mine"
sampled_requests_enabled = false
 }`;
const webAcl = (name, fallback, more = "") =>
  `resource "aws_wafv2_web_acl" "${name}" {\nname = "${name}"\nscope = "REGIONAL"\ndefault_action {\n${fallback} {}\n }\n${VISIBILITY}\n${more}\n}`;
const association = (name) => `resource "aws_wafv2_web_acl_association" "${name}" {
web_acl_arn = aws_wafv2_web_acl.${name}.arn
resource_arn = "the load balancer of ${name}"
}`;

function listenerRules({ listenerRule, listener }, isWriting) {
  const named = resourceIn("listener-rules", "aws_lb_listener_rule");
  const written = resourceIn("blue-green", "aws_lb_listener_rule")
    .replace('"app"', '"blue_green"')
    .replace("aws_lb_listener.https", "aws_lb_listener.other");
  const opened = edited(written, "[action, condition]", "[action]");
  return [
    listenerRule ? named : edited(named, "[condition]", "[]"),
    listener
      ? isWriting
        ? opened
        : written
      : edited(opened, /http_header \{[^}]*\}/, 'path_pattern { values = ["/*"] }'),
    block('resource "aws_lb_listener"').exec(BACKDROP)[0].replace('"https"', '"other"'),
  ];
}

function apis({ verifier, hasAuthorizer, cacheSeconds }) {
  const recipe = edited(readRecipe("authorizer"), "  name ", `  cache_seconds = ${cacheSeconds}\n  name `);
  const guard = (type) => (verifier ? `"CUSTOM"\nauthorizer_id = ${type}.token.id` : '"NONE"');
  const ownTriggers = "triggers = {\nmethod = aws_api_gateway_method.any.authorization";
  const withoutAuthorizer = resourceIn("authorizer", "aws_api_gateway_deployment").replace(
    /.*authorizer\.token.*/g,
    "",
  );
  return [
    edited(hasAuthorizer ? recipe : withoutAuthorizer, "triggers = {", ownTriggers),
    `resource "aws_apigatewayv2_route" "any" {
api_id = aws_apigatewayv2_api.main.id
route_key = "$default"
authorization_type = ${guard("aws_apigatewayv2_authorizer")}
}`,
    `resource "aws_api_gateway_method" "any" {
rest_api_id = aws_api_gateway_rest_api.main.id
resource_id = "root"
http_method = "ANY"
authorization = ${guard("aws_api_gateway_authorizer")}
}`,
  ];
}

function groups({ hasLock, isPortOpen }) {
  const rule = (way) => `resource "aws_vpc_security_group_${way}_rule" "world" {
security_group_id = aws_security_group.alb.id
ip_protocol = "-1"
cidr_ipv4 = "0.0.0.0/0"
}`;
  const attached = resourceIn("wiring", "aws_lb");
  return [
    hasLock ? attached : edited(attached, ", module.originlock.security_group_ids", ""),
    ...when(isPortOpen, rule("ingress"), rule("egress")),
  ];
}

/** What names each kind of gate in the module's block. */
const INPUTS = {
  ruleGroup: "create_rule_group = true",
  otherGroup: "rule_groups = [{ arn = module.other_group.arn }]",
  listenerRule: "listener_rules = [{ arn = aws_lb_listener_rule.app.arn }]",
  listener: "listeners = [{ arn = aws_lb_listener.other.arn }]",
  ownRule: 'web_acl_rules = [{ arn = aws_wafv2_web_acl.mine.arn, rule = "mine" }]',
  verifier: 'verifiers = [{ name = "app" }]',
};
export const KINDS = Object.keys(INPUTS);

function lock({ listed, checking, mode }) {
  const recipe = readRecipe("lock");
  const inputs = listed
    .map((kind) => INPUTS[kind])
    .concat(when(!listed.includes("ruleGroup"), "create_rule_group = false"));
  return [
    checking.includes("ruleGroup") ? recipe : edited(recipe, /.*web_acl .*\n/, ""),
    `module "originlock" {\nmode = "${mode}"\n${inputs.join("\n")}\n}`,
    ...when(
      listed.includes("otherGroup"),
      'module "other_group" {\nsource = "../infra/modules/rule-group"\nname = "other"\n}',
    ),
  ];
}

/** `listed` are the kinds that the module is told of, and `checking` those whose check is in the user's own resources.
 * `isWriting` is the apply that writes a check, before its `ignore_changes`. */
export function layEveryGate(cwd, { listed = [], checking = listed, mode = "block", ...more } = {}) {
  const { cacheSeconds = 0, isPortOpen = true, isWriting = false, recipes = [] } = more;
  const hasLock = listed.length > 0;
  const checks = Object.fromEntries(checking.map((kind) => [kind, true]));
  const referring = edited(readRecipe("own-web-acl"), "module.originlock.rule_group_arn", "module.other_group.arn");
  const ownRule = (isWriting ? edited(TOKEN_RULE, "[rule]", "[]") : TOKEN_RULE).replace(/^\}/gm, " }");
  const codes = [
    ...(hasLock ? lock({ listed, checking, mode }) : []),
    ...groups({ hasLock, isPortOpen }),
    ...listenerRules(checks, isWriting),
    ...apis({ ...checks, hasAuthorizer: listed.includes("verifier"), cacheSeconds }),
    checks.otherGroup ? referring : webAcl("main", "allow"),
    checks.ownRule ? webAcl("mine", "block", ownRule) : webAcl("mine", "allow"),
    ...["main", "mine"].map(association),
  ];
  lay(cwd, recipes, codes.join("\n"), hasLock ? BACKDROP : WITHOUT_LOCK);
}
