import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { HOUR, SECOND } from "../../lib/base/clock.ts";
import { LIMITS } from "../../lib/ranges/config.ts";
import { FEED_URL } from "../../lib/simulator/feed.ts";
import { tcpRule } from "../../lib/simulator/services/ec2-security-group.ts";
import { codesOf, DAY, deploy, separate, stepsOf } from "./deployment.ts";

const STATUS = { action: "status" };
const iso = (time) => new Date(time).toISOString();

/** Runs an invocation that must write nothing, not even to our table, and emit no metric. */
async function readOnly(site, event) {
  const [calls, logs] = [site.gateway.calls.length, site.simulator.logs.length];
  const result = await site.lambda.invoke(event);
  expect(site.gateway.calls.slice(calls).filter(({ isWrite }) => isWrite)).toEqual([]);
  expect(site.simulator.logs.slice(logs).join()).not.toContain("_aws");
  return result;
}

describe("a dry run", () => {
  it("lists every step that the sync then takes, across waits and evictions", async () => {
    const site = deploy({ target: { rulesPerGroup: 5 } });
    await site.sync(["3.0.0.0/12", "5.0.0.0/24", "5.0.2.0/24", "6.0.0.0/24"]);
    const event = site.publish(["3.0.0.0/12", "5.0.0.0/22", "7.0.0.0/24", "8.0.0.0/24"]);
    const preview = await readOnly(site, { ...event, dryRun: true });
    expect(preview).toMatchObject({
      status: "waiting",
      dryRun: true,
      report: { targets: [{ retiring: { length: 3 } }] },
    });
    expect(stepsOf(preview)).toEqual([
      "add 5.0.0.0/22 443",
      "remove 5.0.0.0/24 443",
      "remove 5.0.2.0/24 443",
      "add 7.0.0.0/24 443",
      "add 8.0.0.0/24 443",
      "retire 6.0.0.0/24 443",
    ]);
    expect(stepsOf(await site.lambda.invoke(event))).toEqual(stepsOf(preview));
  });

  it("with force shows the held removals, and releases none", async () => {
    const site = deploy({ config: { retireAfterSeconds: 0 } });
    await site.sync(separate(2));
    await site.sync(separate(1));
    const preview = await readOnly(site, { action: "reconcile", force: true, dryRun: true });
    expect(stepsOf(preview)).toEqual(["remove 198.18.2.0/24 443"]);
    expect((await site.reconcile()).status).toBe("held");
  });

  it("fails where the sync would", async () => {
    await expect(deploy().reconcile({ dryRun: true })).rejects.toThrow(/the download failed/);
  });
});

describe("status", () => {
  it("shows the file, how full each group is, what is missing or retiring, and the history", async () => {
    const site = deploy();
    await site.sync(separate(9));
    const { steps, report: synced } = await site.sync(separate(8));
    site.publish([...separate(8), "2001:db8::/48"]);
    const result = await readOnly(site, STATUS);
    const [retiring] = result.report.targets[0].retiring;
    expect(result).toMatchObject({ status: "waiting", steps: [], findings: [] });
    expect(result.report).toMatchObject({
      syncToken: synced.feed.syncToken,
      lastSuccessAt: expect.stringMatching(/^2026-01-05T09:00/),
      feed: { services: ["CLOUDFRONT_ORIGIN_FACING"], ipv4: 8, ipv6: 1 },
      targets: [
        {
          id: site.group.id,
          freeSlots: 52,
          resources: [{ id: site.group.id, used: true, ipv4: { limit: 60, ours: 9, others: 0, free: 51 } }],
          missing: [{ cidr: "2001:db8::/48", port: 443 }],
          retiring: [{ resource: site.group.id, cidr: "198.18.16.0/24", port: 443, removeAt: steps[0].removeAt }],
        },
      ],
      history: [{ detail: expect.stringMatching(/^add 9 /) }, { detail: expect.stringMatching(/^retire 1 /) }],
    });
    expect(retiring.removeAt).toBe(iso(Date.parse(retiring.since) + DAY));
  });

  it("reports what it can when the file and one target cannot be read", async () => {
    const site = deploy();
    await site.sync(separate(9));
    await site.sync(separate(8));
    site.simulator.web.delete(FEED_URL);
    site.configure(
      {},
      { targets: [site.groupIds, ["sg-0gone"]].map((groupIds) => ({ type: "security-groups", groupIds })) },
    );
    const result = await readOnly(site, STATUS);
    expect([result.status, codesOf(result)]).toEqual(["held", ["feed-unusable", "target-unreadable"]]);
    expect(result.report.targets).toMatchObject([
      { resources: [{ ipv4: { ours: 9 } }], retiring: [{ cidr: "198.18.16.0/24" }] },
      { error: expect.stringContaining("InvalidGroup.NotFound") },
    ]);
  });
});

describe("pause", () => {
  it("stops every change, forced or not, until resume, and is counted from the first pause", async () => {
    const site = deploy();
    expect(await site.lambda.invoke({ action: "pause" })).toEqual({ status: "done", steps: [], findings: [] });
    await site.clock.advance(HOUR);
    await site.lambda.invoke({ action: "pause" });
    for (const result of [await site.sync(separate(2)), await site.reconcile({ force: true })]) {
      expect([result.status, codesOf(result)]).toEqual(["held", ["paused"]]);
    }
    expect(site.takeCalls()).toEqual([]);
    expect(site.metrics()).toMatchObject({ Held: 0, Success: 1, PausedSeconds: expect.closeTo(3600, -1) });
    expect((await readOnly(site, STATUS)).report.pausedSince).toMatch(/^2026-01-05T09:00/);
    await site.lambda.invoke({ action: "resume" });
    expect((await site.reconcile()).steps).toHaveLength(2);
    expect(site.metrics().PausedSeconds).toBe(0);
  });

  it("stops a sync that is waiting", async () => {
    const site = deploy({ config: { retireAfterSeconds: 60 } });
    await site.sync(separate(9));
    const waiting = site.lambda.start(site.publish(separate(8)));
    await site.clock.advance(10 * SECOND);
    await site.lambda.invoke({ action: "pause" });
    expect(codesOf(await site.clock.run(waiting))).toEqual(["paused"]);
    expect(site.cidrs()).toHaveLength(9);
  });

  it("works while the configuration is broken, and does nothing as a dry run", async () => {
    const site = deploy({ config: { targets: [] } });
    await readOnly(site, { action: "pause", dryRun: true });
    await site.lambda.invoke({ action: "pause" });
    expect(site.journal().pausedSince).toBeDefined();
  });
});

describe("a retirement that falls due within the invocation", () => {
  it.each([
    ["is waited for", {}, "done", 8],
    ["is left to a later one beyond waitSeconds", { waitSeconds: 10 }, "waiting", 9],
  ])("%s", async (_, keys, status, rules) => {
    const site = deploy({ config: { retireAfterSeconds: 60 } });
    await site.sync(separate(9));
    site.publish(separate(8));
    expect([(await site.reconcile(keys)).status, site.cidrs().length]).toEqual([status, rules]);
  });
});

describe("the journal", () => {
  const store = (site, json) => site.simulator.dynamoDb.items.set("sync-ranges#journal", { json: { S: json } });

  it("of format 1 is still read: its timers, forced removals, token and history hold", async () => {
    const site = deploy();
    site.group.authorize(separate(3).map((cidr) => tcpRule(443, cidr, "originlock")));
    store(
      site,
      readFileSync("test/ranges/journal-format-1.json", "utf8").replace("sg-0123456789abcdef0", site.group.id),
    );
    site.publish(separate(1));
    expect((await readOnly(site, STATUS)).report.syncToken).toBe("1767484800");
    const result = await site.reconcile();
    expect(stepsOf(result)).toEqual(["remove 198.18.2.0/24 443"]);
    expect(result.report.targets[0].retiring).toMatchObject([{ removeAt: "2026-01-06T00:00:00.000Z" }]);
    expect(result.report.history).toHaveLength(2);
  });

  it("that is damaged stops the sync, with the remedy", async () => {
    const site = deploy();
    store(site, JSON.stringify({ format: 1, resources: "bm90IGRlZmxhdGVk", history: [] }));
    await expect(site.sync(separate(1))).rejects.toThrow(/is damaged. Delete the item/);
  });

  it("keeps 20 entries of history, and forgets a group that is no longer configured", async () => {
    const site = deploy({ groups: 2 });
    for (let count = 1; count <= 22; count++) await site.sync(separate(count));
    site.configure({ groupIds: [site.group.id] });
    await site.reconcile();
    expect([site.journal().history.length, Object.keys(site.journal().resources)]).toEqual([20, [site.group.id]]);
  });

  it("fits one item when the most targets all retire hundreds of rules", async () => {
    const site = deploy({ groups: LIMITS.targets });
    for (const group of site.groups) {
      group.history.latest.value.push(...separate(250).map((cidr) => tcpRule(80, cidr, "originlock")));
      group.quota = 1000;
    }
    const targets = site.groupIds.map((id) => ({ type: "security-groups", groupIds: [id], rulesPerGroup: 1000 }));
    site.configure({}, { targets });
    site.publish(separate(1));
    expect((await site.reconcile({ force: true })).stepCounts).toEqual({
      add: LIMITS.targets,
      adopt: 0,
      retire: LIMITS.targets * 250,
      remove: 0,
    });
    expect(await site.reconcile()).toMatchObject({ status: "waiting", steps: [], findings: [] });
  });
});
