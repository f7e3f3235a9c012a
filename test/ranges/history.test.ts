import { describe, expect, it } from "vitest";
import { SECOND } from "../../lib/base/clock.ts";
import { edgeAddressesOf, publishFeed, rangesIn } from "../../lib/simulator/feed.ts";
import { lacksRangeData, realFeed, realHistory } from "../range-data.ts";
import { deploy } from "./deployment.ts";
import { replay } from "./replay.ts";
import { troubled } from "./trouble.ts";

const ORIGIN_FACING = "CLOUDFRONT_ORIGIN_FACING";
const versionsOf = (service) => realHistory().filter(({ body }) => rangesIn(body, service).length > 0);

/** Runs an invocation that must neither fail, nor raise an alarm, nor move a rule, nor write more than it needs. */
async function calmly(site, event) {
  const { findings, steps } = await site.lambda.invoke(event);
  expect(findings).toEqual([]);
  expect(site.metrics()).toMatchObject({ Success: 1, Held: 0 });
  const openings = (action) => steps.flatMap((step) => (step.action === action ? `${step.cidr} ${step.port}` : []));
  expect(openings("add").filter((one) => [...openings("remove"), ...openings("retire")].includes(one))).toEqual([]);
  const all = site.groups.flatMap(({ rules }) => rules.map(({ cidr, fromPort }) => `${cidr} ${fromPort}`));
  expect(new Set(all).size).toBe(all.length);
  const writes = site
    .takeCalls()
    .flatMap(({ isWrite, action, resources }) => (isWrite ? `${action} ${resources}` : []));
  expect(new Set(writes).size).toBe(writes.length);
  return writes;
}

const calm = {
  async deliver(site, notification, { isUnchanged, isSettled }) {
    const writes = await calmly(site, notification);
    if (isUnchanged) expect(writes.filter((write) => isSettled || write.includes("Authorize"))).toEqual([]);
  },
  tick: (site) => calmly(site, { action: "reconcile" }),
};

describe.skipIf(lacksRangeData)("AWS's real files", () => {
  it("the file of 2026-08-22 gives 45 IPv4 and 3 IPv6 rules, which serve CloudFront and nobody else", async () => {
    const site = deploy({ start: Date.UTC(2026, 7, 23) });
    const { simulator } = site;
    const body = realFeed();
    const { report } = await site.lambda.invoke(publishFeed(simulator, body));
    expect(report.targets[0].resources[0]).toMatchObject({ ipv4: { ours: 45 }, ipv6: { ours: 3 } });
    const balancer = Object.assign(simulator.elb.create("web"), { groupIds: site.groupIds, defaultAction: "forward" });
    await site.clock.advance(2 * SECOND);
    const verdicts = (addresses) =>
      new Set(addresses.flatMap((address) => simulator.traffic.direct(balancer, { address })));
    expect(verdicts(edgeAddressesOf(rangesIn(body)))).toEqual(new Set(["served"]));
    expect(verdicts(["203.0.113.66", "3.4.12.4"])).toEqual(new Set(["refused by security group"]));
  });

  it.each([
    [ORIGIN_FACING, [443], 1],
    [ORIGIN_FACING, [80, 443], 2],
    ["CLOUDFRONT", [443], 4],
  ])("S7, S8: the history of %s on ports %j replays with no gap, failure or alarm", async (service, ports, groups) => {
    const versions = versionsOf(service);
    expect(versions.length).toBeGreaterThan(service === ORIGIN_FACING ? 50 : 124);
    await replay(versions, { service, ports, groups, ...calm });
  });

  it.each([
    [ORIGIN_FACING, [80, 443], 2, {}],
    ["CLOUDFRONT", [443], 4, { retireAfterSeconds: 0 }],
  ])("the history of %s replays with no gap under every kind of fault", async (service, ports, groups, config) => {
    const { faults, ...driver } = troubled();
    await replay(versionsOf(service), { service, ports, groups, config, ...driver });
    expect(Object.entries(faults).filter(([, times]) => times === 0)).toEqual([]);
  });
});
