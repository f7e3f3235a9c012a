import type { Aws, Place } from "../../../aws/connection.ts";
import { listListenerRules } from "../../../aws/listener-rules.ts";
import { listListeners, listLoadBalancers } from "../../../aws/load-balancer.ts";
import { listWafArns, readRegexSet } from "../../../aws/waf-listing.ts";
import { getWafDocument } from "../../../aws/wafv2.ts";
import { unique } from "../../../base/unique.ts";
import { listenerChecks } from "../gates/alb-gate.ts";
import { regexSetsIn, wafChecks } from "../gates/waf-checks.ts";
import { WafEditor } from "../gates/waf-editor.ts";
import type { Sweep } from "./sweep.ts";

const ELB_READS_AT_ONCE = 8;

/**
 * Every check in a region's listeners, web ACLs and rule groups, and its load balancers' hosts.
 * Each service has its own rate, so they go side by side.
 */
export async function readChecks(aws: Aws, sweep: Sweep, { region, roleArn }: Place, headerName: string) {
  const place = { region, roleArn };
  const loadBalancers = sweep.read(() => listLoadBalancers(aws, place));
  const inListeners = async () => {
    const listeners = await sweep.readEach(
      await loadBalancers,
      ({ arn }) => listListeners(aws, arn, roleArn),
      ELB_READS_AT_ONCE,
    );
    const read = async (arn: string) =>
      listenerChecks(aws, await listListenerRules(aws, arn, roleArn), headerName).checks;
    return sweep.readEach(listeners, read, ELB_READS_AT_ONCE);
  };
  const inWaf = async (kind: "WebACLs" | "RuleGroups") => {
    const arns = await sweep.read(() => listWafArns(aws, kind, place));
    const editors = await sweep.readEach(arns, async (arn) => [
      new WafEditor(aws, await getWafDocument(aws, arn, roleArn)),
    ]);
    const setArns = unique(editors.flatMap(({ rules }) => regexSetsIn(rules, headerName)));
    const sets = new Map(
      await sweep.readEach(setArns, async (arn) => [[arn, await readRegexSet(aws, arn, roleArn)] as const]),
    );
    return editors.flatMap((editor) => wafChecks(editor, headerName, sets).checks);
  };
  const checks = (await Promise.all([inListeners(), inWaf("WebACLs"), inWaf("RuleGroups")])).flat();
  return { checks, hosts: (await loadBalancers).map(({ host }) => host) };
}
