import { describe, expect, it } from "vitest";
import { DAY, deploy, halves, many, separate } from "./deployment.ts";

// CloudWatch Logs and an asynchronous invocation's destination take 256 KB; a synchronous answer 6 MB.
const KILOBYTE = 1024;

describe("S14: a result", () => {
  it("of adopting 6,000 unmerged entries is a summary, as is every log line, and the set converges", async () => {
    const site = deploy();
    const published = many(3000).flatMap(halves);
    const set = site.simulator.ipSets.create({ Addresses: published });
    site.configure({}, { targets: [{ type: "waf-ip-set", arn: set.arn, adopt: true }] });
    site.publish(published);
    const [preview, result] = [await site.reconcile({ dryRun: true }), await site.reconcile()];
    await site.clock.advance(DAY);
    const last = await site.reconcile();

    const stepCounts = { add: 3000, adopt: 6000, retire: 6000, remove: 0 };
    expect(preview).toMatchObject({ stepCounts, report: { targets: [{ missingCount: 3000 }] } });
    expect(result).toMatchObject({ stepCounts, report: { targets: [{ retiringCount: 6000 }] } });
    expect(new Set(result.steps.map(({ action }) => action))).toEqual(new Set(["add", "adopt", "retire"]));
    expect([last.status, site.metrics().RulesRemoved, set.settings.Addresses]).toEqual(["done", 6000, many(3000)]);
    for (const one of [preview, result, last]) expect(JSON.stringify(one).length).toBeLessThan(200 * KILOBYTE);
    expect(Math.max(...site.simulator.logs.map((line) => line.length))).toBeLessThan(8 * KILOBYTE);
  });

  it("for all of CLOUDFRONT on two ports still lists every rule, and has no new field", async () => {
    const site = deploy({ groups: 8, target: { ports: [80, 443] } });
    site.publish(separate(211));
    const { steps, report, ...rest } = await site.reconcile({ dryRun: true });
    expect([steps.length, report.targets[0].missing.length]).toEqual([422, 422]);
    expect(Object.keys(rest)).toEqual(["status", "findings", "dryRun"]);
    expect(Object.keys(report.targets[0])).toEqual(["id", "type", "resources", "missing", "retiring", "freeSlots"]);
  });

  it("that says a change does not stay made names only a few of its rules", async () => {
    const site = deploy();
    const set = site.simulator.ipSets.create({ Addresses: [] });
    site.configure({}, { targets: [{ type: "waf-ip-set", arn: set.arn }] });
    site.gateway.afterWrite(({ action }) => action.includes("UpdateIPSet") && set.replace({ Addresses: [] }));
    await expect(site.sync(many(500))).rejects.toThrow(/does not stay made: add .{1,300} and 490 more in arn/);
  });
});
