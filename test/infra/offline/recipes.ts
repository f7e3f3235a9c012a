import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readRecipe } from "../../../scripts/infra-docs.ts";

export const BACKDROP = readFileSync(join(import.meta.dirname, "backdrop.tf"), "utf8");
export const TOKEN_RULE = `rule {
name = "mine"
priority = 1
action {
allow {}
}
statement {
byte_match_statement {
positional_constraint = "EXACTLY"
search_string = module.originlock.token
field_to_match {
single_header { name = module.originlock.header_name }
}
text_transformation {
priority = 0
type = "NONE"
}
}
}
visibility_config {
cloudwatch_metrics_enabled = false
metric_name = "mine"
sampled_requests_enabled = false
}
}
lifecycle { ignore_changes = [rule] }`;
const WAF = `scope = "REGIONAL"
visibility_config {
cloudwatch_metrics_enabled = false
metric_name = "mine"
sampled_requests_enabled = false
}
${TOKEN_RULE}`;

/** The least that each other resource which a recipe refers to must have. */
const BODIES = {
  aws_api_gateway_rest_api: 'name = "api"',
  aws_apigatewayv2_api: 'name = "api"\nprotocol_type = "HTTP"',
  aws_iam_policy: 'name = "boundary"\npolicy = "{}"',
  aws_iam_role: 'assume_role_policy = "{}"',
  aws_ec2_managed_prefix_list: 'name = "list"\naddress_family = "IPv4"\nmax_entries = 60',
  aws_route53_zone: 'name = "example.com"',
  aws_subnet: "count = 2\nvpc_id = aws_vpc.main.id",
  aws_wafv2_ip_set: 'name = "set"\nscope = "REGIONAL"\nip_address_version = "IPV4"',
  aws_wafv2_rule_group: `name = "mine"\ncapacity = 50\n${WAF}`,
  aws_wafv2_web_acl: `name = "mine"\ndefault_action {\nblock {}\n}\n${WAF}`,
};
const VARIABLES = {
  sample_secret_arn: "arn:aws:secretsmanager:eu-west-1:123456789012:secret:sample-AbCdEf",
  sample_web_acl_arn: "arn:aws:wafv2:eu-west-1:123456789012:regional/webacl/sample/1",
  sample_distribution_id: "E1SAMPLE",
  sample_stack_name: "Sample",
};

/** With the module from the copy, and with three values that the stand-in does not make up in AWS's form. */
const local = (code, up) =>
  code
    .replace("aws_eip.nat.public_ip", '"198.51.100.7"')
    .replace(
      "aws_iam_policy.boundary.arn",
      'format("arn:aws:iam::123456789012:policy/%s", aws_iam_policy.boundary.name)',
    )
    .replace("aws_security_group.shop.arn", '"arn:aws:ec2:eu-north-1:123456789012:security-group/sg-1"')
    .replace(/"git::[^"]*\/\/(infra[^"?]*)\?ref=[^"]*"/g, `"${up}/$1"`);

/** Writes the recipes into a folder, over the backdrop, with whatever else they refer to. */
export function lay(cwd, names, more = "", backdrop = BACKDROP) {
  for (const file of readdirSync(cwd)) if (/^recipe\d/.test(file)) rmSync(join(cwd, file));
  const write = (file, text) => writeFileSync(join(cwd, file), text);
  const [nested, codes] = [
    names.filter((name) => name.includes("/")),
    names.filter((name) => !name.includes("/")).map(readRecipe),
  ];
  for (const name of nested) {
    mkdirSync(join(cwd, name, ".."), { recursive: true });
    write(`${name}.tf`, local(readRecipe(name), "../.."));
  }
  const blocks = [...codes, more].flatMap((code) => local(code, "..").match(/^\w.*\{(?:\}|\n(?:.*\n)*?\})/gm) ?? []);
  const isMerged = (block) => backdrop.includes(`\n${block.split("\n")[0]}`);
  for (const [index, block] of blocks.entries())
    write(`recipe${String(index).padStart(2, "0")}${isMerged(block) ? "_override" : ""}.tf`, block);

  const code = [backdrop, ...blocks].join("\n");
  const referred = new Set(
    [...code.matchAll(/(?<![\w.])((?:aws_\w+|terraform_data)\.\w+)[.[]/g)].map(([, address]) => address),
  );
  const others = [...referred, ...(referred.has("aws_vpc.main") ? [] : ["aws_vpc.main"])].flatMap((address) => {
    const [type, name] = address.split(".");
    return code.includes(`resource "${type}" "${name}"`)
      ? []
      : `resource "${type}" "${name}" {\n${BODIES[type] ?? ""}\n}`;
  });
  const variables = Object.entries(VARIABLES).map(([name, value]) => `variable "${name}" { default = "${value}" }`);
  write("backdrop.tf", [backdrop, 'provider "aws" { alias = "shop" }', ...others, ...variables].join("\n"));
}
