import { render } from "../../infra/render.ts";
import { ACCOUNT, REGION } from "../ministack/start.ts";

/** Short, yet the drain is far longer than a request takes on a loaded machine. */
const TIMING = { settle_seconds: 2, drain_seconds: 4, overlap_seconds: 4, poll_seconds: 1 };

/** The root module and the authorizer's, as Terraform renders them for the site. */
export function renderFor({ distribution, loadBalancer, api, secret, ruleGroup, securityGroup, prefixList, ipSet }) {
  const account = { "data.aws_caller_identity.current": { account_id: ACCOUNT } };
  return render({
    root: {
      variables: {
        distributions: [{ id: distribution.id, origin_ids: ["alb", "api"] }],
        listener_rules: [{ arn: loadBalancer.ruleArn }],
        verifiers: [{ name: "api" }],
        timing: TIMING,
        security_groups: { vpc_id: securityGroup.vpcId, count: 1 },
        prefix_lists: [{ id: prefixList.id }],
        waf_ip_sets: [{ arn: ipSet.arn }],
        retire_after_seconds: 0,
      },
      overrides: {
        ...account,
        "aws_dynamodb_table.this": { arn: `arn:aws:dynamodb:${REGION}:${ACCOUNT}:table/originlock` },
        "aws_secretsmanager_secret.token": { arn: secret.arn },
        "aws_security_group.cloudfront[0]": { id: securityGroup.id, arn: securityGroup.arn },
        "module.rule_group[0].aws_wafv2_rule_group.this": { arn: ruleGroup.arn },
      },
    },
    authorizer: {
      source: "./modules/authorizer",
      // biome-ignore lint/suspicious/noTemplateCurlyInString: Terraform fills it in.
      variables: { name: "origin-authorizer", verifier: "${run.root.verifiers.api}", api_ids: [api.id] },
      overrides: account,
    },
  });
}
