// The stand-in runs no function. This does what they would have done once settled, to only what their configuration names.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { digestOf, HEADER, itemOf, refusing, restApiIn, sentBy } from "./traffic.ts";

const emptied = (block) => Object.fromEntries(Object.keys(block).map((kind) => [kind, []]));
const FROM_CLOUDFRONT = {
  ...{ cidr_blocks: ["130.176.0.0/18"], description: "originlock", from_port: 443, to_port: 443, protocol: "tcp" },
  ...{ ipv6_cidr_blocks: [], prefix_list_ids: [], security_groups: [], self: false },
};

export function writeRuleGroup({ rule: [rule] }, token, mode) {
  const [statement] = rule.statement;
  const inner = statement.not_statement[0]?.statement[0] ?? statement;
  const [match] = inner.byte_match_statement;
  const field_to_match = [{ ...emptied(match.field_to_match[0]), single_header: [{ name: HEADER }] }];
  const byte_match_statement = [{ ...match, field_to_match, positional_constraint: "EXACTLY", search_string: token }];
  const { rate_based_statement: _, ...nested } = inner;
  rule.statement = [{ ...emptied(statement), not_statement: [{ statement: [{ ...nested, byte_match_statement }] }] }];
  setAction(rule, mode);
}

export function setAction(rule, action) {
  const settings = action === "block" ? { custom_response: [] } : { custom_request_handling: [] };
  rule.action = [{ ...emptied(rule.action[0]), [action]: [settings] }];
}

function writeListenerRule(rule, token) {
  const http_header = [{ http_header_name: HEADER, values: [token], regex_values: null }];
  const others = rule.condition.filter((one) => one.http_header.length === 0);
  rule.condition = [...others, { ...emptied(rule.condition[0]), http_header }];
}

export function editVerifier(stack, name, changes) {
  stack.editCloud("aws_dynamodb_table_item", (stored) => {
    const item = JSON.parse(stored.item);
    if (item.pk.S !== `verifier#${name}`) return;
    item.json.S = JSON.stringify({ ...JSON.parse(item.json.S), ...changes });
    stored.item = JSON.stringify(item);
  });
}

/** `seen` has the listener rules that have held the token. They stay gates of their listener if they lose it. */
function writeGate(stack, gate, token, seen) {
  const edit = (type, write, isGate = ({ arn }) => arn === gate.arn) =>
    stack.editCloud(type, (resource) => isGate(resource) && write(resource, token, gate.mode));
  const checksInListener = ({ arn, listener_arn, condition }) => {
    if (condition.some(({ http_header }) => http_header.length > 0)) seen.add(arn);
    return listener_arn === gate.arn && seen.has(arn);
  };
  const writers = {
    "waf-rule-group": () => edit("aws_wafv2_rule_group", writeRuleGroup),
    "waf-web-acl": () =>
      edit("aws_wafv2_web_acl", ({ rule }) => {
        rule.find(({ name }) => name === gate.rule).statement[0].byte_match_statement[0].search_string = token;
      }),
    "alb-rule": () => edit("aws_lb_listener_rule", writeListenerRule),
    "alb-listener": () => edit("aws_lb_listener_rule", writeListenerRule, checksInListener),
    verifier: () => editVerifier(stack, gate.name, { mode: gate.mode, sha256: [digestOf(token)] }),
  };
  writers[gate.type]();
}

/** Each step fails the test if it leaves CloudFront refused. */
export function liveSite(stack) {
  let [token, isPaused, restApi] = ["offlinetoken00000000000000000000", false, undefined];
  const seen = new Set();

  const refusingCloudFront = () => refusing(stack, { token: sentBy(stack), isCloudFront: true }, restApi);

  function reconcile() {
    const config = itemOf(stack, "rotate#config");
    if (config && !isPaused) {
      for (const gate of config.gates) writeGate(stack, gate, token, seen);
      stack.editCloud("aws_cloudfront_distribution", ({ origin }) => {
        for (const one of origin)
          if (config.distributions[0].originIds.includes(one.origin_id))
            one.custom_header = [{ name: HEADER, value: token }];
      });
    }
    expect(refusingCloudFront()).toEqual([]);
  }

  /** Takes in what an apply has done. */
  function settle() {
    const groupIds = itemOf(stack, "sync-ranges#fill")?.targets[0].groupIds ?? [];
    stack.editCloud("aws_security_group", (group) => {
      if (groupIds.includes(group.id)) group.ingress = [FROM_CLOUDFRONT];
    });
    const now = restApiIn(stack);
    if (now.deployment !== restApi?.deployment) restApi = now;
    expect(refusingCloudFront()).toEqual([]);
    reconcile();
  }

  return {
    settle,
    refusingCloudFront,
    refusingStrangers: () => [...new Set(refusing(stack, {}, restApi))],
    async apply(variables?) {
      const log = await stack.apply(variables);
      settle();
      return log;
    },
    rotate() {
      token = digestOf(token).slice(0, 32);
      writeFileSync(join(stack.cloud, "rotated.token.json"), JSON.stringify({ id: "token", value: token }));
      reconcile();
      expect(sentBy(stack)).toBe(token);
    },
    pause() {
      isPaused = true;
    },
    resume() {
      isPaused = false;
      reconcile();
    },
  };
}
