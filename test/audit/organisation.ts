import { makeFeed, publishFeed, SAMPLE_RANGES } from "../../lib/simulator/feed.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { createGate } from "../../lib/simulator/site-gates.ts";

export const ROLE = "SecurityAudit";

/** Accounts on the simulator, none of them the caller's. Each load balancer is locked, and has a distribution of its own. */
export function organisation(accounts, loadBalancers, ranges = SAMPLE_RANGES) {
  const simulator = new Simulator();
  publishFeed(simulator, makeFeed(simulator.clock.now(), ranges));
  const ids = Array.from({ length: accounts }, (_, index) => String(500_000_000_000 + index));
  const gates = ids.flatMap((account, at) => {
    const place = { account, region: "eu-west-1" };
    simulator.sts.roles.add(`arn:aws:iam::${account}:role/${ROLE}`);
    const group = simulator.ec2.createGroup(place);
    group.authorize(ranges.map((cidr) => ({ protocol: "tcp", fromPort: 443, toPort: 443, cidr })));
    return Array.from({ length: loadBalancers }, (_, index) => {
      const [name, token] = [`site-${at}-${index}`, simulator.random.hex(13)];
      const gate = createGate(simulator, { type: index % 2 ? "waf-web-acl" : "alb-listener" }, name, place, token);
      gate.loadBalancer.groupIds = [group.id];
      const origins = [{ id: "alb", domain: gate.loadBalancer.dnsName, headers: { "x-origin-token": token } }];
      return { ...gate, token, distribution: simulator.cloudFront.create(`E${at}X${index}`, { origins }, account) };
    });
  });
  return { simulator, ids, gates, argv: (some = ids) => ["--accounts", some.join(), "--role-name", ROLE] };
}
