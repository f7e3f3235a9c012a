// Who gets through to the origin, judged from what is in the stand-in's cloud and by AWS's rules alone.
import { createHash } from "node:crypto";

export const HEADER = "x-origin-token";
export const digestOf = (token) => createHash("sha256").update(token).digest("hex");
export const itemOf = (stack, key) =>
  stack
    .inCloud("aws_dynamodb_table_item")
    .map(({ item }) => JSON.parse(item))
    .flatMap(({ pk, json }) => (pk.S === key ? JSON.parse(json.S) : []))[0];

export const sentBy = (stack) =>
  stack
    .inCloud("aws_cloudfront_distribution")[0]
    .origin.flatMap(({ custom_header }) => custom_header)
    .find(({ name }) => name === HEADER)?.value;

function matches(statement, token) {
  const [not, match] = [statement.not_statement?.[0], statement.byte_match_statement[0]];
  if (not) return !matches(not.statement[0], token);
  return match.field_to_match[0].uri_path.length > 0 || match.search_string === token;
}

/** "allow", "block", or nothing if no rule decides. */
function verdictOf(stack, rules, token) {
  const verdicts = rules
    .toSorted((a, b) => a.priority - b.priority)
    .map(({ statement: [statement], action, override_action }) => {
      const arn = statement.rule_group_reference_statement?.[0]?.arn;
      if (!arn) return ["allow", "block"].find((verdict) => action[0][verdict].length > 0 && matches(statement, token));
      const group = stack.inCloud("aws_wafv2_rule_group").find((one) => one.arn === arn);
      return override_action[0].count.length > 0 ? undefined : verdictOf(stack, group.rule, token);
    });
  return verdicts.find(Boolean);
}

function refusingWebAcls(stack, token) {
  const associated = stack.inCloud("aws_wafv2_web_acl_association").map(({ web_acl_arn }) => web_acl_arn);
  return stack
    .inCloud("aws_wafv2_web_acl")
    .filter(({ arn }) => associated.includes(arn))
    .filter(({ rule, default_action }) => {
      const fallback = default_action[0].block.length > 0 ? "block" : "allow";
      return (verdictOf(stack, rule, token) ?? fallback) === "block";
    })
    .map(({ name }) => `web ACL ${name}`);
}

function refusingListenerRules(stack, token) {
  const forwards = ([{ type }]) => type === "forward";
  const listeners = stack.inCloud("aws_lb_listener").filter(({ default_action }) => !forwards(default_action));
  return stack
    .inCloud("aws_lb_listener_rule")
    .filter(({ action, listener_arn }) => forwards(action) && listeners.some(({ arn }) => arn === listener_arn))
    .filter(({ condition }) =>
      condition.flatMap((one) => one.http_header).some(({ values }) => !values.includes(token)),
    )
    .map(() => "listener rule");
}

/** What a REST API would serve if it were deployed now. */
export const restApiIn = (stack) => ({
  deployment: JSON.stringify(stack.inCloud("aws_api_gateway_deployment")),
  isGuarded: stack.inCloud("aws_api_gateway_method").some(({ authorizer_id }) => authorizer_id),
  needsHeader: stack.inCloud("aws_api_gateway_authorizer").some((one) => one.identity_source.includes(HEADER)),
});

function refusingApis(stack, token, deployedRestApi) {
  const httpApi = {
    isGuarded: stack.inCloud("aws_apigatewayv2_route").some(({ authorizer_id }) => authorizer_id),
    needsHeader: stack.inCloud("aws_apigatewayv2_authorizer").some((one) => one.identity_sources.length > 0),
  };
  const item = itemOf(stack, "verifier#app");
  const isCallable = stack.inCloud("aws_lambda_permission").some(({ principal }) => principal.startsWith("apigateway"));
  const admits = isCallable && (item?.mode === "count" || item?.sha256.includes(digestOf(token ?? "")));
  return Object.entries({ "HTTP API": httpApi, "REST API": deployedRestApi }).flatMap(
    ([name, { isGuarded, needsHeader }]) => (isGuarded && (!admits || (needsHeader && !token)) ? name : []),
  );
}

function refusingGroups(stack, { isCloudFront }) {
  const [{ security_groups: attached }] = stack.inCloud("aws_lb");
  const has = (type) => stack.inCloud(type).some(({ security_group_id }) => attached.includes(security_group_id));
  const isFilled = stack
    .inCloud("aws_security_group")
    .some(({ id, ingress }) => attached.includes(id) && ingress.length > 0);
  const isAdmitted = has("aws_vpc_security_group_ingress_rule") || (isCloudFront && isFilled);
  return isAdmitted && has("aws_vpc_security_group_egress_rule") ? [] : ["groups"];
}

/** The locks that refuse a request. */
export const refusing = (stack, request, deployedRestApi) =>
  [
    ...refusingWebAcls(stack, request.token),
    ...refusingListenerRules(stack, request.token),
    ...refusingApis(stack, request.token, deployedRestApi),
    ...refusingGroups(stack, request),
  ].sort();
