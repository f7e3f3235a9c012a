import { expect, test } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { cidrsIn, DAY, deploy, separate } from "./deployment.ts";

const FILL = { action: "fill" };

/** A sync that looks after one group, and a fill for that and a new one, which holds a range that it has no room for. */
async function growing() {
  const site = deploy({ target: { rulesPerGroup: 10 } });
  await site.sync(separate(10));
  await site.clock.advance(HOUR);
  const added = site.simulator.ec2.createGroup();
  const store = (groupIds) => {
    const config = {
      retireAfterSeconds: 366 * 86_400,
      targets: [{ type: "security-groups", groupIds, rulesPerGroup: 10 }],
    };
    site.simulator.dynamoDb.items.set("sync-ranges#fill", { json: { S: JSON.stringify(config) } });
  };
  store([added.id]);
  return { ...site, added, store };
}

test("a fill fills groups that the configuration does not have yet, and emits no metrics", async () => {
  const { simulator, lambda, added } = await growing();
  simulator.logs.length = 0;
  expect(await lambda.invoke(FILL)).toMatchObject({ status: "done", report: { targets: [{ missing: [] }] } });
  expect(cidrsIn(added).sort()).toEqual(separate(10).sort());
  expect(simulator.logs.filter((line) => line.includes('"_aws"'))).toEqual([]);
});

test("it keeps the other targets' timers, and is no success of the sync's", async () => {
  const site = await growing();
  await site.sync(separate(9));
  const { resources, lastSuccessAt } = site.journal();
  await site.clock.advance(DAY - HOUR);
  await site.lambda.invoke(FILL);
  expect(site.journal()).toMatchObject({ resources, lastSuccessAt });
  await site.clock.advance(HOUR);
  expect((await site.reconcile()).steps).toMatchObject([{ action: "remove" }]);
});

test("it removes nothing that is due from a group that the sync has too", async () => {
  const site = await growing();
  site.store(site.groupIds);
  await site.sync(separate(9));
  await site.clock.advance(2 * DAY);
  await site.lambda.invoke(FILL);
  expect(site.cidrs()).toHaveLength(10);
});

test("it goes on during a pause, which stays", async () => {
  const { lambda, added, reconcile } = await growing();
  await lambda.invoke({ action: "pause" });
  await lambda.invoke(FILL);
  expect([cidrsIn(added).length, (await reconcile()).status]).toEqual([10, "held"]);
});

test.each([{ targets: [] }, { extraCidrs: ["0.0.0.0/1"] }, { feedUrl: "https://example.com/" }, { force: true }])(
  "an invoker cannot give it %j",
  async (keys) => {
    const { lambda, added } = await growing();
    await expect(lambda.invoke({ ...FILL, ...keys })).rejects.toThrow(/is not a known key/);
    expect(added.rules).toEqual([]);
  },
);

test("without its item it says so, and does not fall back on the configuration", async () => {
  const site = deploy();
  site.publish(separate(3));
  site.lambda.env.ORIGINLOCK_CONFIG = JSON.stringify({
    targets: [{ type: "security-groups", groupIds: site.groupIds }],
  });
  await expect(site.lambda.invoke(FILL)).rejects.toThrow(/no item sync-ranges#fill/);
  expect(site.cidrs()).toEqual([]);
});

test.each(["status", "reconcile"])("an idle function answers %s and calls nothing", async (action) => {
  const site = deploy();
  site.simulator.configure("sync-ranges", { idle: true });
  expect(await site.lambda.invoke({ action })).toEqual({ status: "done", steps: [], findings: [], idle: true });
  expect(site.takeCalls()).toEqual([]);
});
