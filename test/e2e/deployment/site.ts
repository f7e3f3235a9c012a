import { createDistribution } from "./distribution.ts";
import { createHttpApi } from "./http-api.ts";
import { createLoadBalancer } from "./load-balancer.ts";
import { createIpSet, createPrefixList, createSecurityGroup } from "./range-targets.ts";
import { createRuleGroup } from "./rule-group.ts";
import { createSecret } from "./secret.ts";

/** What each origin answers to a request that it admits. */
export const pageOf = (origin) => `served by ${origin}`;

/** Everything whose id Terraform must be told: one distribution, its two origins, and what the functions write to. */
export async function createSite(ministack, servers) {
  const loadBalancer = await createLoadBalancer(ministack, pageOf("alb"));
  const api = await createHttpApi(ministack, await servers.serve((_, response) => response.end(pageOf("api"))));
  const originUrls = { alb: await servers.relayTo(loadBalancer.host), api: await servers.relayTo(api.host) };
  const distribution = await createDistribution(ministack, [
    { id: "alb", host: loadBalancer.host, port: 80 },
    // MiniStack's CloudFront has no way of its own to an HTTP API.
    { id: "api", host: "127.0.0.1", port: Number(new URL(originUrls.api).port) },
  ]);
  return {
    url: await servers.relayTo(distribution.host),
    originUrls,
    distribution,
    loadBalancer,
    api,
    secret: await createSecret(ministack),
    ruleGroup: await createRuleGroup(ministack),
    securityGroup: await createSecurityGroup(ministack),
    prefixList: await createPrefixList(ministack),
    ipSet: await createIpSet(ministack),
  };
}
