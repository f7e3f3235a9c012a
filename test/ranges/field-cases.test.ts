import { describe, expect, it } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { FEED_URL, makeFeed, publishFeed } from "../../lib/simulator/feed.ts";
import { tcpRule } from "../../lib/simulator/services/ec2-security-group.ts";
import { addressSet } from "./address-set.ts";
import { cidrsIn, codesOf, DAY, deploy, RECONCILE, separate, stepsOf } from "./deployment.ts";

describe("field cases", () => {
  it("S1: with 61 ranges and a quota of 60, the rest go to the next group", async () => {
    const site = deploy({ groups: 2 });
    expect((await site.sync(separate(61))).status).toBe("done");
    expect(site.groups.map(({ rules }) => rules.length)).toEqual([60, 1]);
    expect(site.takeWrites()).toEqual(["AuthorizeSecurityGroupIngress", "AuthorizeSecurityGroupIngress"]);
  });

  it("S2: other people's rules all stay, and count against the quota by their weight", async () => {
    const site = deploy({ groups: 2 });
    const { ec2 } = site.simulator;
    const aws = ec2.createPrefixList({ name: "com.amazonaws.global.cloudfront.origin-facing", size: 55 });
    const own = ec2.createPrefixList({ size: 7, ipVersion: 6 });
    const theirs = [
      { protocol: "-1", cidr: "10.0.0.0/8" },
      { protocol: "tcp", fromPort: 443, toPort: 443, groupId: "sg-0other" },
      { protocol: "tcp", fromPort: 80, toPort: 80, prefixListId: aws.id },
      { protocol: "tcp", fromPort: 22, toPort: 22, prefixListId: own.id },
      tcpRule(443, "203.0.113.0/24", "office, not originlock"),
    ];
    site.group.authorize(theirs);
    const { report } = await site.sync(separate(5));
    expect(site.groups.map((group) => group.rules.length)).toEqual([theirs.length + 2, 3]);
    expect(report.targets[0].resources[0]).toMatchObject({
      ipv4: { limit: 60, ours: 2, others: 58, free: 0 },
      ipv6: { limit: 60, ours: 0, others: 8, free: 52 },
    });
    expect(site.gateway.calls.filter(({ error }) => error)).toEqual([]);
    await site.sync(separate(4, 1));
    await site.clock.advance(DAY);
    expect(stepsOf(await site.reconcile())).toEqual(["remove 198.18.0.0/24 443"]);
    expect(site.group.rules.slice(0, theirs.length)).toEqual(theirs);
  });

  it("S3: an added port gets its rules, and ours on a dropped port retire", async () => {
    const site = deploy({ target: { ports: [80] } });
    await site.sync(separate(3));
    site.configure({ ports: [80, 443] });
    await site.reconcile();
    expect([site.cidrs(80), site.cidrs(443)]).toEqual([separate(3), separate(3)]);
    site.configure({ ports: [443] });
    expect(await site.reconcile()).toMatchObject({ status: "waiting", findings: [] });
    expect(site.cidrs(80)).toEqual(separate(3));
    await site.clock.advance(DAY);
    expect((await site.reconcile()).status).toBe("done");
    expect([site.cidrs(80), site.cidrs(443)]).toEqual([[], separate(3)]);
  });

  it("S4: when notification N finds file N+1, N+1 is used", async () => {
    const site = deploy();
    const late = site.publish(separate(2));
    site.publish(separate(3));
    expect((await site.lambda.invoke(late)).status).toBe("done");
    expect(site.cidrs()).toEqual(separate(3));
  });

  it("S5: an older file removes nothing and adds nothing", async () => {
    const site = deploy({ config: { retireAfterSeconds: 0 } });
    const older = makeFeed(site.clock.now() - MINUTE, separate(8, 1));
    await site.sync(separate(8));
    site.takeCalls();
    const result = await site.lambda.invoke(publishFeed(site.simulator, older));
    expect([result.status, codesOf(result), site.takeCalls()]).toEqual(["done", ["feed-older"], []]);
    expect(site.metrics().Success).toBe(0);
  });

  it("S5: an empty body removes nothing, and fails", async () => {
    const site = deploy({ config: { retireAfterSeconds: 0 } });
    await site.sync(separate(3));
    site.simulator.web.set(FEED_URL, () => new Response(""));
    await expect(site.reconcile()).rejects.toThrow(/was not used: it is empty/);
    expect(site.cidrs()).toEqual(separate(3));
  });

  it("S6: no duplicate is sent for someone else's identical rule or for overlapping lists, and theirs stays theirs", async () => {
    const extraCidrs = ["198.18.2.0/25", "203.0.113.0/24", "203.0.113.0/24", "203.0.113.9"];
    const site = deploy({ target: { extraCidrs }, config: { retireAfterSeconds: 0 } });
    site.group.authorize([tcpRule(443, "198.18.0.0/24", "by hand")]);
    const result = await site.sync(separate(9));
    expect(result.steps.map(({ cidr }) => cidr)).toEqual([...separate(8, 1), "203.0.113.0/24"]);
    expect(site.gateway.calls.filter(({ error }) => error)).toEqual([]);
    await site.sync(separate(8, 1));
    expect(site.group.rules[0]).toEqual(tcpRule(443, "198.18.0.0/24", "by hand"));
  });

  it("S6: a Duplicate error leads to a fresh read, and the rest is added", async () => {
    const site = deploy();
    const stop = site.gateway.intercept(({ action }) => {
      if (!action.includes("Authorize")) return;
      site.group.authorize([tcpRule(443, "198.18.2.0/24", "by hand")]);
      stop();
    });
    expect(stepsOf(await site.sync(separate(3)))).toEqual(["add 198.18.0.0/24 443", "add 198.18.4.0/24 443"]);
    expect(site.takeCalls().map(({ action, error }) => error ?? action.slice(4, 12))).toEqual([
      "Describe",
      "InvalidPermission.Duplicate",
      "Describe",
      "Authoriz",
      "Describe",
    ]);
  });

  it("S7: an IPv6 list that goes from 6 entries to hundreds and back to 2 causes no failure and no alarm", async () => {
    const site = deploy();
    const pieces = (count) => Array.from({ length: count }, (_, index) => `2001:db8:${index.toString(16)}::/48`);
    for (const ipv6 of [pieces(6), pieces(430), pieces(476), ["2001:db8::/40", "2001:db8:f000::/48"]]) {
      expect((await site.sync([...separate(3), ...ipv6])).findings).toEqual([]);
      expect(site.metrics()).toMatchObject({ Success: 1, Held: 0 });
      expect(site.metrics().FreeSlots).toBeGreaterThan(50);
    }
  });

  it("S8: when entries go and others come that cover them, no address is uncovered at any moment", async () => {
    const site = deploy({ groups: 2, target: { rulesPerGroup: 14 }, config: { retireAfterSeconds: 0 } });
    const wider = separate(15).map((cidr) => cidr.replace(/(\d+)\.0\/24/, (_, third) => `${third * 4}.0/22`));
    const old = wider.slice(0, 13).map((cidr) => cidr.replace("/22", "/24"));
    await site.sync(old);
    await site.clock.advance(MINUTE);
    const from = site.clock.now();
    await site.sync(wider);
    expect(site.cidrs()).toEqual(wider.toSorted());
    expect(site.gapsSince(from, addressSet(old))).toEqual([]);
  });

  it.each([
    ["most VPCs", false],
    ["a default VPC", true],
  ])("S9: a rule to revoke that is already gone is a success in %s", async (_, isInDefaultVpc) => {
    const site = deploy({ config: { retireAfterSeconds: 0 } });
    site.group.isInDefaultVpc = isInDefaultVpc;
    await site.sync(separate(10));
    const stop = site.gateway.intercept(({ action }) => {
      if (!action.includes("Revoke")) return;
      site.group.revoke([tcpRule(443, "198.18.0.0/24")]);
      stop();
    });
    const result = await site.sync(separate(8, 2));
    expect([result.status, stepsOf(result)]).toEqual(["done", ["remove 198.18.2.0/24 443"]]);
    expect(site.cidrs()).toEqual(separate(8, 2).sort());
  });

  it("S10: a group that is not attached to the load balancer is not used, and is reported", async () => {
    const site = deploy({ groups: 2 });
    const balancer = site.simulator.elb.create("web");
    balancer.groupIds = [site.groupIds[1]];
    site.configure({ loadBalancerArn: balancer.arn });
    const { findings, report } = await site.sync(separate(3));
    expect(site.groups.map((group) => cidrsIn(group))).toEqual([[], separate(3)]);
    expect(findings).toMatchObject([{ code: "group-not-attached", resource: site.groupIds[0] }]);
    expect(report.targets[0].resources).toContainEqual({ id: site.groupIds[0], used: false });
  });

  it("S11: a bare address is one host, and case and spaces do not matter", async () => {
    const site = deploy({ target: { extraCidrs: ["198.51.100.7", " 2001:DB8::/32 ", "3FFF:0:0::0001"] } });
    await site.sync(separate(1));
    expect(site.cidrs()).toEqual(["198.18.0.0/24", "198.51.100.7/32", "2001:db8::/32", "3fff::1/128"]);
  });

  it("S11: set host bits get an error that offers both readings, before any call", async () => {
    const site = deploy({ target: { extraCidrs: ["198.51.100.7/24"] } });
    await expect(site.sync(separate(1))).rejects.toThrow(
      "targets[0].extraCidrs[0] has host bits set: write 198.51.100.7/32 for the one host, or 198.51.100.0/24 for the network",
    );
    expect(site.takeCalls()).toEqual([]);
  });

  it("S12: when one target of several fails, the others are synced and the invocation fails", async () => {
    const site = deploy({ groups: 2 });
    const targets = ["sg-0gone", ...site.groupIds].map((id) => ({ type: "security-groups", groupIds: [id] }));
    site.configure({}, { targets });
    site.publish(separate(3));
    await expect(site.lambda.invoke(RECONCILE)).rejects.toThrow(
      /1 of 3 targets failed.*sg-0gone.*InvalidGroup.NotFound/,
    );
    expect(site.groups.map((group) => cidrsIn(group))).toEqual([separate(3), separate(3)]);
    expect(site.metrics()).toMatchObject({ Success: 0, RulesAdded: 6 });
    expect(site.journal().lastSuccessAt).toBeUndefined();
  });

  it("S12: a target that never answers does not keep the others from being synced", async () => {
    const site = deploy({ groups: 2 });
    site.configure({}, { targets: site.groupIds.map((id) => ({ type: "security-groups", groupIds: [id] })) });
    site.gateway.intercept(({ request }) => (request.body.includes(`=${site.group.id}`) ? { delay: DAY } : undefined));
    await expect(site.sync(separate(3))).rejects.toThrow(/1 of 2 targets failed.*No answer came/);
    expect(cidrsIn(site.groups[1])).toEqual(separate(3));
  });
});
