import { createHandler as sync } from "../../lib/ranges/run.ts";
import { createHandler as rotate } from "../../lib/rotation/run.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { FIRST_TOKEN, OTHER_ACCOUNT, OTHER_ROLE, Site } from "../../lib/simulator/site.ts";
import { HEADER, visibility } from "../../lib/simulator/site-gates.ts";
import { digestOf } from "../../lib/simulator/traffic/verifier.ts";
import { render } from "./render.ts";

/** The rule that the module starts its group with, in the form of WAF's API. */
function asWafRule({ name, priority, action, statement, visibility_config }) {
  const [match] = statement[0].byte_match_statement;
  if (match.field_to_match[0].uri_path.length === 0) throw new Error("Only a match on the path is known here");
  return {
    Name: name,
    Priority: priority,
    Action: action[0].count.length > 0 ? { Count: {} } : { Block: {} },
    Statement: {
      ByteMatchStatement: {
        SearchString: Buffer.from(match.search_string).toString("base64"),
        PositionalConstraint: match.positional_constraint,
        FieldToMatch: { UriPath: {} },
        TextTransformations: match.text_transformation.map((one) => ({ Priority: one.priority, Type: one.type })),
      },
    },
    ...visibility(visibility_config[0].metric_name),
  };
}

/** A simulated account with every kind of gate and target, and the module as Terraform renders it for them. */
export async function deployedAccount() {
  const simulator = new Simulator();
  const site = new Site(simulator, {
    sendsHeader: false,
    gates: [
      { type: "waf-rule-group", startsAs: "count" },
      { type: "waf-web-acl" },
      { type: "alb-rule" },
      { type: "waf-rule-group", startsAs: "count", elsewhere: true },
      { type: "alb-listener" },
      { type: "waf-web-acl", everyPlace: true, elsewhere: true },
      { type: "alb-listener", elsewhere: true },
      { type: "verifier", startsAs: "count" },
    ],
  });
  const [ownGroup, webAcl, listenerRule, remoteGroup, listener, remoteAcl, remoteListener, verifier] = site.gates;
  // Another tenant's, which only the search reads.
  const regexSet = "arn:aws:wafv2:us-east-1:111122223333:regional/regexpatternset/theirs/1";
  simulator.waf.regexSets.set(regexSet, ["^theirs$"]);
  const Statement = {
    RegexPatternSetReferenceStatement: { ARN: regexSet, FieldToMatch: { SingleHeader: { Name: HEADER } } },
  };
  simulator.waf.create("WebACL", "theirs", { Rules: [{ Name: "theirs", Priority: 1, Statement }] });
  const { ec2 } = simulator;
  const ownGroups = [ec2.createGroup(), ec2.createGroup()];
  const [adopted, remote] = [ec2.createGroup(), ec2.createGroup(OTHER_ACCOUNT)];
  const prefixList = ec2.createPrefixList({ size: 20 });
  const ipSet = simulator.ipSets.create({ Addresses: [] });
  adopted.authorize([
    { protocol: "tcp", fromPort: 443, toPort: 443, cidr: "198.18.16.0/20" },
    { protocol: "tcp", fromPort: 22, toPort: 22, prefixListId: ec2.createPrefixList({ size: 2 }).id },
  ]);
  const groupArn = ({ id, place }) => `arn:aws:ec2:${place.region}:${place.account}:security-group/${id}`;

  const states = await render({
    root: {
      variables: {
        distributions: site.distributions.map(({ id }) => ({ id, origin_ids: site.gates.map(({ name }) => name) })),
        web_acl_rules: [{ arn: webAcl.arn }, { arn: remoteAcl.arn, rule: "*", role_arn: OTHER_ROLE }],
        listeners: [{ arn: listener.config.arn }, { arn: remoteListener.config.arn, role_arn: OTHER_ROLE }],
        listener_rules: [{ arn: listenerRule.arn }],
        rule_groups: [{ arn: remoteGroup.arn, role_arn: OTHER_ROLE }],
        verifiers: [{ name: verifier.name }],
        reconcile_on_change: true,
        load_balancer_arn: ownGroup.loadBalancer.arn,
        security_groups: { vpc_id: "vpc-1", extra_cidrs: ["198.51.100.7"], check_attachment: true },
        existing_security_groups: [
          { group_ids: [adopted.id], adopt: true },
          { group_ids: [remote.id], region: OTHER_ACCOUNT.region, role_arn: OTHER_ROLE },
        ],
        waf_ip_sets: [{ arn: ipSet.arn }],
        prefix_lists: [{ id: prefixList.id }],
      },
      overrides: {
        "aws_secretsmanager_secret.token": { arn: site.secret.arn },
        "module.rule_group[0].aws_wafv2_rule_group.this": { arn: ownGroup.arn },
        ...Object.fromEntries(
          ownGroups.map((group, index) => [
            `aws_security_group.cloudfront[${index}]`,
            { id: group.id, arn: groupArn(group) },
          ]),
        ),
      },
    },
    remote: {
      source: "./modules/remote-role",
      variables: {
        trusted_role_arns: ["arn:aws:iam::111122223333:role/originlock-rotate-us-east-1"],
        gate_arns: [remoteGroup.arn, remoteAcl.arn, remoteListener.config.arn],
        target_arns: [groupArn(remote)],
      },
    },
  });
  const { root } = states;
  const rendered = root.one("aws_wafv2_rule_group.this");
  const entity = simulator.waf.entities.get(ownGroup.arn);
  entity.capacity = rendered.capacity;
  entity.replace({ ...entity.settings, Rules: rendered.rule.map(asWafRule) });

  const functions = Object.fromEntries(
    root.all("aws_lambda_function").map(({ function_name, filename, environment, timeout }) => {
      const lambda = simulator.deploy(function_name, filename.endsWith("/rotate.zip") ? rotate : sync);
      Object.assign(lambda, { env: environment[0].variables, timeout: timeout * 1000 });
      return [function_name, lambda];
    }),
  );

  /** Runs one of the invocations of an apply. */
  function invokeAsTerraform(name) {
    const { function_name, input } = root.one(`aws_lambda_invocation.${name}[0]`);
    return functions[function_name].invoke(JSON.parse(input));
  }

  /** Stores the table's items whose resources' names match. */
  function store(pattern) {
    for (const { name, type, values } of root.resources) {
      if (type !== "aws_dynamodb_table_item" || !pattern.test(name)) continue;
      // The mocked provider has a token of its own.
      const item = JSON.parse(values.item.replace(digestOf("mocktoken"), digestOf(FIRST_TOKEN)));
      simulator.dynamoDb.write(item.pk.S, item);
    }
  }

  /** Sends what a rule's target would. */
  function fire(rule) {
    const { input, target_id } = root.one(`aws_cloudwatch_event_target.this["${rule}"]`);
    const scheduled = { source: "aws.events", "detail-type": "Scheduled Event", id: simulator.random.uuid() };
    return functions[`originlock-${target_id}`].invoke(input ? JSON.parse(input) : scheduled);
  }

  return { ...states, simulator, site, ownGroups, functions, invokeAsTerraform, store, fire };
}
