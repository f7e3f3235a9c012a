import type { Finding } from "../../../reconciler/result.ts";
import type { Statement, TokenCheck } from "./waf-statement.ts";

/** Of AND, OR and NOT, in the AWS provider's schema (internal/service/wafv2/schemas.go). A scope-down takes one of them. */
const LEVELS_THAT_TERRAFORM_READS = 3;

function depthOf(statement: Statement): number {
  const { NotStatement, OrStatement, AndStatement, RateBasedStatement, ManagedRuleGroupStatement } = statement;
  const only = NotStatement?.Statement ?? (RateBasedStatement ?? ManagedRuleGroupStatement)?.ScopeDownStatement;
  const nested = only ? [only] : ((OrStatement ?? AndStatement)?.Statements ?? []);
  return Math.max(0, ...nested.map((one) => 1 + depthOf(one)));
}

/** Whether it is the second value that makes the rule too deep. One that is so anyway cannot be Terraform's. */
export function outgrowsTerraform(check: TokenCheck | undefined): boolean {
  const isTooDeep = (values: string[]) =>
    check !== undefined && depthOf(check.withValues(values)) > LEVELS_THAT_TERRAFORM_READS;
  return isTooDeep(["old", "new"]) && !isTooDeep(["old"]);
}

export const tooDeepForTerraform = (id: string): Finding => ({
  code: "too-deep-for-terraform",
  level: "warning",
  resource: id,
  message:
    `With two tokens, ${id} nests more deeply than Terraform's AWS provider reads. If Terraform owns it, every plan fails ` +
    'with "Invalid address to set" during a rotation, until the old token is retired. Requests are not affected. To avoid that, ' +
    'set "rule" to "*" for it. Then, between rotations and in one update, add an earlier Count rule that only matches the token ' +
    "and adds a label, and match that label here in place of the token.",
});
