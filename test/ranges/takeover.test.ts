import { describe, expect, it } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { tcpRule } from "../../lib/simulator/services/ec2-security-group.ts";
import { addressSet, outside } from "./address-set.ts";
import { cidrsIn, codesOf, DAY, deploy, halves, separate } from "./deployment.ts";

// 13 entries, of which the first two merge.
const PUBLISHED = [...halves("198.19.0.0/24"), ...separate(11)];

const rules = (cidrs, port = 443, description = "another tool") => cidrs.map((one) => tcpRule(port, one, description));

/** One target over groups that already hold these rules. */
async function inherit(held, target = {}) {
  const site = deploy({ groups: held.length, target: { adopt: true, ...target } });
  for (const [index, group] of site.groups.entries()) group.authorize(held[index]);
  await site.clock.advance(HOUR);
  site.publish(PUBLISHED);
  return site;
}

async function twoDaysOf(site, keys = {}) {
  await site.reconcile(keys);
  await site.clock.advance(2 * DAY);
  return site.reconcile(keys);
}

const lacking = (groups, cidrs = PUBLISHED, port = 443) =>
  outside(addressSet(cidrs), addressSet(groups.flatMap((group) => cidrsIn(group, port))));

describe("S13: the groups of two sites, in one target,", () => {
  it("are refused before any write when they are in two VPCs", async () => {
    const site = await inherit([rules(PUBLISHED), rules(PUBLISHED)]);
    site.groups[1].vpcId = "vpc-0other";
    for (const dryRun of [true, false]) {
      await expect(site.reconcile({ dryRun })).rejects.toThrow(/is in vpc-0other.*a target of their own/);
    }
    expect(site.takeWrites()).toEqual([]);
  });

  it.each([
    ["were each complete", [rules(PUBLISHED), rules(PUBLISHED)], [[0], [1]]],
    ["are ours already", [rules(PUBLISHED, 443, "originlock"), rules(PUBLISHED, 443, "originlock")], [[0], [1]]],
    ["are one ours and one adopted", [rules(PUBLISHED, 443, "originlock"), rules(PUBLISHED)], [[0], [1]]],
    [
      "spell the ranges differently",
      [rules(separate(11).flatMap(halves).concat("198.19.0.0/24")), rules(PUBLISHED)],
      [[0], [1]],
    ],
    [
      "are two for each site",
      [PUBLISHED.slice(0, 7), PUBLISHED.slice(7), PUBLISHED.slice(0, 5), PUBLISHED.slice(5)].map((part) => rules(part)),
      [
        [0, 1],
        [2, 3],
      ],
    ],
  ])("lose no range, even when forced, if they %s; and a target for each ends the hold", async (_, held, sites) => {
    const site = await inherit(held);
    const groupsOfSites = sites.map((indexes) => indexes.map((index) => site.groups[index]));
    const preview = await site.reconcile({ dryRun: true });
    expect([preview.status, codesOf(preview)]).toEqual(["held", ["groups-overlap"]]);
    expect(preview.findings[0].message).toMatch(/a target of their own/);
    expect((await twoDaysOf(site, { force: true })).status).toBe("held");
    expect([site.metrics().Held, ...groupsOfSites.map((groups) => lacking(groups))]).toEqual([1, [], []]);

    const idsOf = (groups) => groups.map(({ id }) => id);
    site.configure(
      {},
      { targets: groupsOfSites.map((groups) => ({ type: "security-groups", groupIds: idsOf(groups), adopt: true })) },
    );
    expect(await twoDaysOf(site)).toMatchObject({ status: "done", findings: [] });
    expect(groupsOfSites.map((groups) => lacking(groups))).toEqual([[], []]);
  });

  it("lose no range when the second has not been updated for a while", async () => {
    const stale = PUBLISHED.slice(0, 8);
    const site = await inherit([rules(PUBLISHED), rules(stale)]);
    expect([(await twoDaysOf(site)).status, lacking([site.groups[1]], stale)]).toEqual(["held", []]);
  });

  it("stay held when the file has grown so much that the copies are few", async () => {
    const site = await inherit([rules(PUBLISHED, 443, "originlock"), rules(PUBLISHED, 443, "originlock")]);
    await site.reconcile();
    site.publish([...PUBLISHED, ...separate(50, 20)]);
    expect([(await twoDaysOf(site)).status, lacking([site.groups[1]])]).toEqual(["held", []]);
  });

  it("lose no range when each has its own port, since a merged range goes beside its parts", async () => {
    const site = await inherit([rules(PUBLISHED, 80), rules(PUBLISHED)], { ports: [80, 443] });
    expect(await twoDaysOf(site)).toMatchObject({ status: "done", findings: [] });
    expect([lacking([site.groups[0]], PUBLISHED, 80), lacking([site.groups[1]])]).toEqual([[], []]);
  });
});

describe("the groups of one load balancer", () => {
  it("lose their copies once loadBalancerArn shows them together, and the dry run names the group that loses", async () => {
    const site = await inherit([rules(PUBLISHED), rules(PUBLISHED)]);
    const balancer = Object.assign(site.simulator.elb.create("web"), { groupIds: site.groupIds });
    site.groups[1].vpcId = "vpc-0associated";
    site.configure({ loadBalancerArn: balancer.arn });
    expect((await site.reconcile({ dryRun: true })).findings).toMatchObject([
      { code: "adopted-elsewhere", level: "warning", resource: site.groupIds[1] },
    ]);
    expect((await twoDaysOf(site)).status).toBe("done");
    expect([lacking([site.groups[0]]), site.groups[1].rules]).toEqual([[], []]);
  });

  it("that share the ranges out, with one stray copy, are adopted with a warning and no hold", async () => {
    const site = await inherit([rules(PUBLISHED.slice(0, 8)), rules(PUBLISHED.slice(7))]);
    expect(codesOf(await site.reconcile({ dryRun: true }))).toEqual(["adopted-elsewhere"]);
    expect([(await twoDaysOf(site)).status, site.cidrs().length, lacking(site.groups)]).toEqual(["done", 12, []]);
  });
});

describe("S19: a target's own services and regions", () => {
  const [IRELAND, OHIO, EDGES] = [separate(3), separate(20, 10), separate(4, 50)];

  function withSet(keys) {
    const site = deploy();
    const set = site.simulator.ipSets.create({ Addresses: IRELAND });
    const groups = { type: "security-groups", groupIds: site.groupIds };
    site.configure({}, { targets: [groups, { type: "waf-ip-set", arn: set.arn, adopt: true, ...keys }] });
    site.publishRows(
      ["CLOUDFRONT_ORIGIN_FACING", "GLOBAL", EDGES],
      ["API_GATEWAY", "eu-west-1", IRELAND],
      ["API_GATEWAY", "us-east-2", OHIO],
      ["S3", "ap-south-1", separate(2, 70)],
    );
    return { site, set };
  }

  it.each([[["eu-west-1"]], [["eu-west-1", "ap-south-1"]]])("keep an adopted set as it was, in %j", async (regions) => {
    const { site, set } = withSet({ services: ["API_GATEWAY"], regions });
    const { status, findings, report } = await site.reconcile();
    expect([status, findings, set.settings.Addresses, site.cidrs()]).toEqual(["done", [], IRELAND, EDGES]);
    expect(report.feed).toMatchObject({ services: ["CLOUDFRONT_ORIGIN_FACING", "API_GATEWAY"], ipv4: 7 });
  });

  it("are advised by the dry run of an adoption, which says how much wider the set gets", async () => {
    const { site } = withSet({ services: ["API_GATEWAY"] });
    expect((await site.reconcile({ dryRun: true })).findings).toMatchObject([
      {
        code: "adoption-widens",
        message: expect.stringMatching(/from 3 IPv4 ranges to 23.* 768 addresses to 5888.*services and regions/),
      },
    ]);
  });

  it("when forgotten, hold the removal of what the set had, however much is added", async () => {
    const site = deploy({ config: { services: ["S3"] } });
    const set = site.simulator.ipSets.create({ Addresses: IRELAND });
    site.configure({}, { targets: [{ type: "waf-ip-set", arn: set.arn, adopt: true }] });
    site.publishRows(["S3", "us-east-2", OHIO], ["API_GATEWAY", "eu-west-1", IRELAND]);
    expect(codesOf(await site.reconcile({ dryRun: true }))).toContain("removals-held");
    expect((await twoDaysOf(site)).status).toBe("held");
    expect(set.settings.Addresses).toEqual([...IRELAND, ...OHIO]);
  });

  it.each([
    [{ services: ["APIGATEWAY"] }, /nothing for APIGATEWAY.*nearest.* is API_GATEWAY/],
    [{ services: ["S4"] }, /nothing for S4.*nearest.* is S3/],
    [
      { services: ["API_GATEWAY"], regions: ["eu-west-1", "ap-south1"] },
      /no region ap-south1.*nearest.* is ap-south-1/,
    ],
    [{ regions: ["global"] }, /no region global.*nearest.* is GLOBAL/],
    [{ services: ["API_GATEWAY", "S3"], regions: ["us-east-2"] }, /nothing for S3 in us-east-2, only in ap-south-1/],
  ])("%j is an error that names the nearest, and changes nothing", async (keys, message) => {
    const { site } = withSet(keys);
    await expect(site.reconcile()).rejects.toThrow(message);
    expect(site.gateway.calls.filter(({ isWrite }) => isWrite)).toEqual([]);
  });
});
