import { SECOND } from "../../base/clock.ts";
import type { SyncConfig, TargetConfig } from "../config.ts";
import type { Feed } from "../feed/feed.ts";
import type { Goal } from "../plan/model.ts";
import type { Reading } from "./reading.ts";

/** What all the targets of one sync share. */
export interface Session {
  config: SyncConfig;
  feed: Feed;
  force: boolean;
  /** The configuration is a fill's: only the groups that Terraform is about to attach. */
  isFill?: boolean;
  /** Terraform may have made a target a moment ago, so AWS may not show it yet. */
  awaitsNewTargets?: boolean;
}

export function goalOf({ config, feed, force }: Session, target: TargetConfig, { families, ports }: Reading): Goal {
  return {
    published: feed.rangesOf(target),
    families,
    ports,
    extraCidrs: target.extraCidrs,
    mayServeSeveralSites: target.type === "security-groups" && target.groupIds.length > 1 && !target.loadBalancerArn,
    adopt: target.adopt,
    force,
    retireAfter: config.retireAfterSeconds * SECOND,
    settle: config.settleSeconds * SECOND,
  };
}
