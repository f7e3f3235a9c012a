import { describe, expect, it } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { addressSet, common } from "./address-set.ts";
import { codesOf, DAY, deploy, halves, many, separate, stepsOf } from "./deployment.ts";
import { untilItSurvives } from "./trouble.ts";

const referTo = (site, { id }) =>
  site.group.authorize([{ protocol: "tcp", fromPort: 443, toPort: 443, prefixListId: id }]);

describe("S15: a group's reference to one of AWS's lists", () => {
  // From the VPC guide, "AWS-managed prefix lists".
  it.each([
    ["global.cloudfront.origin-facing", 55],
    ["global.ipv6.cloudfront.origin-facing", 55],
    ["us-east-1.route53-healthchecks", 25],
    ["us-east-1.ipv6.route53-healthchecks", 25],
    ["us-east-1.secretsmanager-managed-external-secrets", 20],
    ["us-east-1.vpc-lattice", 10],
    ["us-east-1.s3express", 6],
    ["global.groundstation", 5],
    ["us-east-1.ec2-instance-connect", 2],
    ["us-east-1.s3", 1],
    ["us-east-1.dynamodb", 1],
  ])("%s counts as %i rules", async (name, size) => {
    const site = deploy();
    const ipVersion = name.includes("ipv6") ? 6 : 4;
    referTo(site, site.simulator.ec2.createPrefixList({ name: `com.amazonaws.${name}`, size, ipVersion }));
    const { findings, report } = await site.sync([...separate(1), "2001:db8::/48"]);
    expect([findings, site.metrics().FreeSlots]).toEqual([[], 59 - size]);
    expect(report.targets[0].resources[0][`ipv${ipVersion}`].others).toBe(size);
  });

  it("is named when its weight is not known, and the ranges still find room", async () => {
    const site = deploy({ groups: 2 });
    referTo(site, site.simulator.ec2.createPrefixList({ name: "com.amazonaws.us-east-1.novelty", size: 30 }));
    const { findings } = await site.sync(separate(45));
    expect(findings[0]).toMatchObject({
      code: "weight-unknown",
      message: expect.stringContaining("us-east-1.novelty"),
    });
    expect(site.cidrs()).toHaveLength(45);
  });

  it("is named by its id when EC2 does not describe it", async () => {
    const site = deploy();
    referTo(site, { id: "pl-0unshared" });
    expect((await site.sync(separate(1))).findings).toMatchObject([
      { code: "weight-unknown", message: expect.stringContaining("pl-0unshared") },
    ]);
  });
});

describe("S16: a list with no spare slot", () => {
  const MERGED = "198.19.0.0/24";

  async function full(cidrs) {
    const site = deploy();
    const list = site.simulator.ec2.createPrefixList({ size: cidrs.length, entries: cidrs.map((cidr) => ({ cidr })) });
    site.group.quota = 1000;
    referTo(site, list);
    site.configure({}, { targets: [{ type: "prefix-list", prefixListId: list.id, adopt: true }] });
    await site.clock.advance(HOUR);
    return { site, from: site.clock.now(), held: () => list.entries.map(({ cidr }) => cidr).sort() };
  }

  it("swaps two entries for their merger in one call, as the dry run says, and then has room for a new range", async () => {
    const published = [...halves(MERGED), ...separate(44)];
    const { site, from, held } = await full(published);
    site.publish(published);
    const preview = await site.reconcile({ dryRun: true });
    const result = await site.reconcile();
    expect([result.status, codesOf(preview), stepsOf(result)]).toEqual(["done", [], stepsOf(preview)]);
    expect([site.takeWrites(), site.metrics().RulesRemoved]).toEqual([["ModifyManagedPrefixList"], 2]);
    await site.sync([...published, "5.0.0.0/24"]);
    expect(held()).toEqual([MERGED, ...separate(44), "5.0.0.0/24"].sort());
    expect(site.gapsSince(from, addressSet(published))).toEqual([]);
  });

  it.each([
    ["a range shrinks", [MERGED], halves(MERGED).slice(1)],
    ["a range grows", halves(MERGED).slice(1), [MERGED]],
    ["one range splits and two merge", [...halves(MERGED), "5.0.0.0/22"], [MERGED, "5.0.0.0/23", "5.0.2.0/24"]],
    ["more merge than one call may carry", many(120).flatMap(halves), many(120)],
  ])("converges with no gap when %s, though the function dies after a write", async (_, before, after) => {
    const { site, from, held } = await full([...before, ...separate(9)]);
    site.fault(/Modify/, { die: "after" });
    await site.clock.run(untilItSurvives(site, site.publish([...after, ...separate(9)])));
    await site.clock.advance(DAY);
    expect((await site.reconcile()).status).toBe("done");
    expect(held()).toEqual([...after, ...separate(9)].sort());
    expect(site.gapsSince(from, common(addressSet(before), addressSet(after)))).toEqual([]);
  });

  it("still asks for room when a range splits into more than fit", async () => {
    const { site, held } = await full(["5.0.0.0/22", ...separate(9)]);
    await expect(site.sync(["5.0.0.0/23", "5.0.2.0/24", ...separate(9)])).rejects.toThrow(/no room/);
    expect(held()).toContain("5.0.0.0/22");
  });

  it("converges as an IP set of 10,000 too", async () => {
    const site = deploy();
    const published = [...halves(MERGED), ...many(9998)];
    const set = site.simulator.ipSets.create({ Addresses: published, Description: "originlock" });
    site.configure({}, { targets: [{ type: "waf-ip-set", arn: set.arn }] });
    expect((await site.sync(published)).status).toBe("done");
    expect([site.takeWrites(), set.settings.Addresses]).toEqual([["UpdateIPSet"], [...many(9998), MERGED]]);
  });
});
