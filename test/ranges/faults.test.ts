import { describe, expect, it } from "vitest";
import { HOUR, MINUTE, SECOND } from "../../lib/base/clock.ts";
import { makeFeed } from "../../lib/simulator/feed.ts";
import { Random } from "../../lib/simulator/random.ts";
import { tcpRule } from "../../lib/simulator/services/ec2-security-group.ts";
import { addressSet, common } from "./address-set.ts";
import { codesOf, DAY, deploy, RECONCILE, separate, stepsOf } from "./deployment.ts";
import { replay } from "./replay.ts";
import { troubled, untilItSurvives } from "./trouble.ts";

const BIG = "3.0.0.0/12";
// One range splits, two merge, one goes and one comes.
const BEFORE = [BIG, "5.0.0.0/22", "6.0.0.0/24", "6.0.1.0/25", "7.0.0.0/24"];
const AFTER = [BIG, "5.0.0.0/23", "5.0.2.0/24", "6.0.0.0/23", "8.0.0.0/24"];
const SHARED = common(addressSet(BEFORE), addressSet(AFTER));

/** Two groups that hold BEFORE, with one slot to spare. */
async function nearlyFull(config = {}, seed = 1) {
  const site = deploy({ groups: 2, seed, target: { rulesPerGroup: 3 }, config: { retireAfterSeconds: 0, ...config } });
  for (const group of site.groups) group.quota = 3;
  await site.sync(BEFORE);
  await site.clock.advance(HOUR);
  site.takeCalls();
  return { site, from: site.clock.now() };
}

function expectArrived(site, from) {
  expect(site.cidrs()).toEqual(AFTER);
  expect(site.gapsSince(from, SHARED)).toEqual([]);
}

describe("a change of ranges in nearly full groups", () => {
  it("is seen to leave a gap when the settling time is skipped", async () => {
    const { site, from } = await nearlyFull({ settleSeconds: 0 });
    await site.sync(AFTER);
    expect(site.gapsSince(from, SHARED)).not.toEqual([]);
  });

  it.each([
    ["killed after any write", "", { die: "after" }, false],
    ["killed before any EC2 write", "ec2:", { die: "before" }, false],
    ["killed after any EC2 write, and the journal is lost", "ec2:", { die: "after" }, true],
    ["left without an answer to any EC2 write", "ec2:", { loseAnswer: true }, false],
    ["frozen beyond its lease at any EC2 write", "ec2:", { stall: 2 * MINUTE }, false],
  ])("leaves no gap when the function is %s", async (_, service, fault, losesJournal) => {
    let target = 0;
    for (let isReached = true; isReached; target++) {
      const { site, from } = await nearlyFull({}, target);
      let writes = 0;
      site.gateway.intercept(({ isWrite, action }) => {
        if (!isWrite || !action.startsWith(service) || writes++ !== target) return undefined;
        if (losesJournal) site.clock.at(site.clock.now() + SECOND / 2, site.loseJournal);
        return fault;
      });
      await site.clock.run(untilItSurvives(site, site.publish(AFTER)));
      expectArrived(site, from);
      isReached = writes > target + 1;
    }
    expect(target).toBeGreaterThan(service ? 4 : 12);
  });

  it("makes the same writes when every read lags by 20 seconds", async () => {
    const calm = await nearlyFull();
    await calm.site.sync(AFTER);
    const { site, from } = await nearlyFull();
    site.fault(/ec2:Describe/, { staleBy: 20 * SECOND }, Number.POSITIVE_INFINITY);
    expect((await site.sync(AFTER)).status).toBe("done");
    expect(site.takeWrites()).toEqual(calm.site.takeWrites());
    expectArrived(site, from);
  });

  it("makes each change once when three invocations run at once", async () => {
    const { site, from } = await nearlyFull();
    const event = site.publish(AFTER);
    const results = await site.clock.run(Promise.all([event, event, RECONCILE].map((one) => site.lambda.start(one))));
    expect(results.flatMap(stepsOf)).toHaveLength(8);
    expect(site.takeCalls().filter(({ error }) => error)).toEqual([]);
    expectArrived(site, from);
  });

  it("is finished by later invocations when each is too short to wait", async () => {
    const { site, from } = await nearlyFull();
    site.lambda.timeout = 4 * SECOND;
    const statuses = [(await site.sync(AFTER)).status];
    while (statuses.at(-1) !== "done" && statuses.length < 9) {
      await site.clock.advance(HOUR);
      statuses.push((await site.reconcile()).status);
    }
    expect(statuses.join()).toMatch(/^(waiting,)+done$/);
    expectArrived(site, from);
  });

  it("stops when a newer file is applied while it waits", async () => {
    const { site, from } = await nearlyFull();
    const slow = site.lambda.start(site.publish(AFTER));
    await site.clock.advance(3 * SECOND);
    await site.sync(BEFORE);
    expect(codesOf(await site.clock.run(slow))).toEqual(["feed-older"]);
    expect(site.cidrs()).toEqual(BEFORE);
    expect(site.gapsSince(from, SHARED)).toEqual([]);
  });
});

describe("under faults", () => {
  it("a stale read that shows a removed rule does not make us drop its replacement", async () => {
    const site = deploy({ config: { retireAfterSeconds: 0 } });
    await site.sync([BIG, "5.0.0.0/24"]);
    await site.clock.advance(HOUR);
    const from = site.clock.now();
    await site.sync([BIG, "5.0.0.0/23"]);
    const bothShownAt = site.group.history.versions.at(-2).writtenAt;
    site.gateway.intercept(({ sentAt }) => (sentAt < from + MINUTE ? { staleBy: sentAt - bothShownAt } : undefined));
    await site.sync([BIG, "5.0.0.0/24"]);
    expect(site.cidrs()).toEqual([BIG, "5.0.0.0/24"]);
    expect(site.gapsSince(from, addressSet(["5.0.0.0/24"]))).toEqual([]);
  });

  it("a lost journal starts the retirement timer again", async () => {
    const site = deploy();
    await site.sync(separate(9));
    await site.sync(separate(8));
    await site.clock.advance(DAY);
    site.loseJournal();
    expect(stepsOf(await site.reconcile())).toEqual(["retire 198.18.16.0/24 443"]);
    await site.clock.advance(DAY);
    expect(stepsOf(await site.reconcile())).toEqual(["remove 198.18.16.0/24 443"]);
  });

  it("an invocation that waits does not act on a configuration that has changed meanwhile", async () => {
    const site = deploy({ config: { retireAfterSeconds: 60 } });
    await site.sync(separate(9));
    const waiting = site.lambda.start(site.publish(separate(8)));
    await site.clock.advance(10 * SECOND);
    site.configure({ extraCidrs: separate(1, 8) });
    expect((await site.clock.run(waiting)).status).toBe("waiting");
    expect(site.cidrs()).toHaveLength(9);
  });

  it("a rule that someone keeps deleting ends in a failure, not a loop", async () => {
    const site = deploy();
    site.gateway.afterWrite(({ action }) => action.includes("Authorize") && site.group.revoke(site.group.rules));
    await expect(site.sync(separate(1))).rejects.toThrow(/does not stay made: add 198.18.0.0\/24 443 in sg-/);
  });

  it("a rule that was deleted by hand is put back at once", async () => {
    const site = deploy();
    await site.sync(separate(3));
    site.group.revoke([tcpRule(443, "198.18.2.0/24")]);
    expect(stepsOf(await site.reconcile({ waitSeconds: 0 }))).toEqual(["add 198.18.2.0/24 443"]);
  });

  it("a denied add fails with the remedy, and nothing is removed", async () => {
    const { site } = await nearlyFull();
    site.fault(/Authorize/, { fail: "denied" });
    await expect(site.sync(AFTER)).rejects.toThrow(/ec2:AuthorizeSecurityGroupIngress on sg-.*Allow this action/);
    expect(site.cidrs()).toEqual(BEFORE);
  });

  it("a new role's denials are waited out when asked", async () => {
    const site = deploy();
    site.publish(separate(2));
    site.fault(/Authorize/, { fail: "denied" }, 5);
    expect((await site.reconcile({ awaitPermissions: true })).status).toBe("done");
  });

  it("a made-up history of splits and merges, minutes apart, replays with no gap", async () => {
    const random = new Random(7);
    const start = Date.UTC(2026, 0, 5);
    const versions = Array.from({ length: 30 }, (_, index) => {
      const blocks = Array.from({ length: 16 }, (_, block) => `5.0.${block}.0/24`).filter(() => random.chance(0.7));
      const time = start + index * MINUTE;
      return { time, body: makeFeed(time, [BIG, ...blocks], "CLOUDFRONT") };
    });
    const { faults, ...driver } = troubled();
    const config = { retireAfterSeconds: 0 };
    await replay(versions, { service: "CLOUDFRONT", ports: [443], groups: 2, config, ...driver });
    expect(Object.entries(faults).filter(([, times]) => times === 0)).toEqual([]);
  });
});
