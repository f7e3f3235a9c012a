import { describe, expect, it } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { makeFeed, publishFeed } from "../../lib/simulator/feed.ts";
import { DAY, deploy, separate } from "./deployment.ts";

describe("B10: when ports change in a group with no room for both", () => {
  async function changed(ranges = separate(45)) {
    const site = deploy();
    await site.sync(separate(45));
    await site.clock.advance(HOUR);
    site.configure({ ports: [8443] });
    site.publish(ranges);
    return site;
  }

  it("the old port's rules stay, and the error says how to go on", async () => {
    const site = await changed();
    await expect(site.reconcile()).rejects.toThrow(/45 rules on a port that is no longer in ports.*sync --force/);
    expect([site.cidrs(443).length, site.cidrs(8443).length]).toEqual([45, 15]);
    expect((await site.reconcile({ dryRun: true })).findings).toMatchObject([{ code: "no-room" }]);
  });

  it("force makes the room", async () => {
    const site = await changed();
    await site.reconcile({ force: true });
    expect([site.cidrs(443).length, site.cidrs(8443).length]).toEqual([15, 45]);
  });

  it("a withdrawn range on the old port still gives up its slot", async () => {
    const site = await changed(separate(40));
    await expect(site.reconcile()).rejects.toThrow(/no room/);
    expect(site.cidrs(443)).toEqual(separate(40).sort());
  });
});

describe("B11: a syncToken from the future", () => {
  it.each([2 * HOUR, 3 * 365 * DAY])("by %i ms is refused, and the next real file is used", async (ahead) => {
    const site = deploy();
    await site.sync(separate(5));
    const event = publishFeed(site.simulator, makeFeed(site.clock.now() + ahead, separate(7)));
    await expect(site.lambda.invoke(event)).rejects.toThrow(/syncToken \d+ is a time in the future/);
    await site.sync(separate(6));
    expect(site.cidrs()).toHaveLength(6);
  });

  it("that an earlier release stored blocks nothing", async () => {
    const site = deploy();
    await site.sync(separate(5));
    const json = JSON.stringify({ ...site.journal(), syncToken: 4_000_000_000 });
    site.simulator.dynamoDb.items.set("sync-ranges#journal", { json: { S: json } });
    expect((await site.sync(separate(6))).findings).toEqual([]);
    expect([site.cidrs().length, site.journal().syncToken < 4_000_000_000]).toEqual([6, true]);
  });
});

describe("B12: a remedy for want of room stays within AWS's limits", () => {
  const remedyOf = async (site, count) => {
    site.publish(separate(count));
    return (await site.reconcile({ dryRun: true })).findings.find(({ code }) => code === "no-room").message;
  };

  it.each([
    [900, /Raise its maximum size to at least 900/],
    [1752, /need 1752 entries, and a prefix list holds 1000 at most. Name fewer services/],
  ])("for %i ranges in a prefix list", async (count, remedy) => {
    const site = deploy();
    const { id } = site.simulator.ec2.createPrefixList({ maxEntries: 100 });
    site.simulator.configure("sync-ranges", { targets: [{ type: "prefix-list", prefixListId: id }] });
    expect(await remedyOf(site, count)).toMatch(remedy);
  });

  it.each([
    [900, /needs 15 groups of 60 rules and uses 1: attach more/],
    [990, /set the quota and rulesPerGroup to 200 and use 5 groups/],
    [1752, /need 1752 rules, and a load balancer's groups hold 1000 at most/],
  ])("for %i ranges in security groups", async (count, remedy) => {
    expect(await remedyOf(deploy(), count)).toMatch(remedy);
  });
});
