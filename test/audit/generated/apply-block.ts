import { MINUTE } from "../../../lib/base/clock.ts";
import { createHandler } from "../../../lib/rotation/run.ts";
import { tokenRule } from "../../../lib/simulator/site-gates.ts";
import { HEADER, wafRule } from "./sites.ts";

/** Each module block's comments and inputs. */
export function blocksIn(terraform) {
  return [...terraform.matchAll(/^module .*\{\n((?:.*\n)*?)\}/gm)].map(([, body]) => {
    const code = body
      .replace(/^ *#.*\n/gm, "")
      .replace(/var\.\w+/, '"given"')
      .replace(/(\w+) += /g, '"$1": ');
    const inputs = JSON.parse(`{${code.replace(/([^[,\n])\n/g, "$1,\n")}}`.replace(/,\s*([\]}])/g, "$1"));
    return { comments: [...body.matchAll(/^ *# (.*)/gm)].map(([, text]) => text).join("\n"), inputs };
  });
}

/** Does on the simulator what the module and its user would, and rotates. Returns what is wrong with the result, if anything. */
export async function applyBlock(engineer, { comments, inputs }, namesItsSecret) {
  const { world } = engineer;
  const { simulator, alb } = world;
  const { header_name: headerName = HEADER, distributions, mode = "block" } = inputs;
  const isTakeover = inputs.create_rule_group === false;
  const sent = () => distributions.map(({ id }) => engineer.headersOf(id)[headerName]);
  const [old] = sent();
  const secret = simulator.secretsManager.create(`secret${simulator.secretsManager.secrets.length}`);
  const first = isTakeover && (namesItsSecret || inputs.existing_secret) ? old : `first${simulator.random.hex(10)}`;
  secret.put(first);

  const each = (name, type, more = {}) => (inputs[name] ?? []).map((entry) => ({ type, ...more, ...entry }));
  const gates = [
    ...each("listeners", "alb-listener"),
    ...each("listener_rules", "alb-rule"),
    ...each("web_acl_rules", "waf-web-acl"),
    ...each("rule_groups", "waf-rule-group", { mode }),
    ...each("verifiers", "verifier"),
  ];
  if (!isTakeover) {
    const rule = JSON.parse(JSON.stringify(tokenRule([first], "Count")).replace(HEADER, headerName));
    const { arn: ARN } = world.createWaf("RuleGroup", "originlock", [rule]);
    const reference = wafRule("originlock", { RuleGroupReferenceStatement: { ARN } }, undefined, {
      OverrideAction: { None: {} },
    });
    if (inputs.web_acl)
      alb.webAclArn = world.createWaf("WebACL", "originlock", [reference], { DefaultAction: { Allow: {} } }).arn;
    else engineer.editRules(engineer.acl, (rules) => [reference, ...rules]);
    for (const { id } of distributions) engineer.send(id, headerName, first);
    gates.push({ type: "waf-rule-group", arn: ARN, mode });
  }

  simulator.dynamoDb.items.clear();
  const rotate = simulator.deploy("rotate", createHandler);
  const config = {
    secretId: secret.arn,
    headerName,
    gates,
    distributions: distributions.map(({ id, origin_ids }) => ({ id, originIds: origin_ids })),
    timing: { overlapSeconds: 0, pollSeconds: 60 },
  };
  async function finish(event) {
    simulator.configure("rotate", config);
    let result = await rotate.invoke(event);
    for (let rounds = 0; result.status === "waiting" && rounds < 5; rounds++)
      result = await rotate.invoke({ action: "reconcile" });
    await simulator.clock.advance(MINUTE);
    return result;
  }
  await finish({ action: "reconcile", force: comments.includes("reconcile --force") });
  if (!isTakeover) gates.at(-1).mode = "block";
  const { status, findings } = await finish({ action: "rotate" });
  if (status !== "done") return `${status}: ${findings.map(({ message }) => message)}`;
  return sent().every((token) => token === secret.valueAt("AWSCURRENT") && token !== first)
    ? undefined
    : "the token was not rotated";
}
