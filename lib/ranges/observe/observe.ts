import type { Aws } from "../../aws/connection.ts";
import type { TargetConfig } from "../config.ts";
import { observeIpSet, observePrefixList } from "./lists.ts";
import type { Reading } from "./reading.ts";
import { observeGroups } from "./security-groups.ts";

export function observe(aws: Aws, config: TargetConfig): Promise<Reading> {
  switch (config.type) {
    case "security-groups":
      return observeGroups(aws, config);
    case "waf-ip-set":
      return observeIpSet(aws, config);
    case "prefix-list":
      return observePrefixList(aws, config);
  }
}
