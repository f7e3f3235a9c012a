import { entryOf } from "../../../base/hcl.ts";
import { gateId, type RotationConfig, setOf } from "../../config.ts";

/** How to make a check a gate: by its whole listener, web ACL or group; or by name, where that is listed and does not cover it. */
export function howToList(
  id: string,
  obstacle: string | undefined,
  roleArn: string | undefined,
  { gates }: RotationConfig,
) {
  const isSetListed = gates.some((gate) => gateId(gate) === setOf(id));
  const [arn = "", rule] = (isSetListed ? id : setOf(id)).split("#");
  const albInput = isSetListed ? "listener_rules" : "listeners";
  const input = rule === undefined ? albInput : arn.includes("/webacl/") ? "web_acl_rules" : "rule_groups";
  const first = obstacle ? `It ${obstacle}. Then make` : "To rotate it too, make";
  return {
    remedy:
      `${first} it a gate. If Terraform owns it, give it ignore_changes = [${rule === undefined ? "condition" : "rule"}]. ` +
      "Add this entry to those that the module has:",
    terraform: entryOf(input, { arn, rule, role_arn: roleArn }),
  };
}
