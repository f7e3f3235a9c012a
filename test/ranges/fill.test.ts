import { expect, test } from "vitest";
import { HOUR, SECOND } from "../../lib/base/clock.ts";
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

/** Hides a resource from the calls that match, as EC2 and WAF do for a while after it is made. */
function hide(site, resources, id, duration, calls = /./) {
  const [resource, until] = [resources.get(id), site.clock.now() + duration];
  site.gateway.intercept(({ action }) => {
    if (site.clock.now() < until && calls.test(action)) resources.delete(id);
    else resources.set(id, resource);
  });
}

test.each([
  ["every call", /./],
  ["writes", /ec2:Authorize/],
])("S17: a fill waits for a new group that %s cannot find yet", async (_, calls) => {
  const site = await growing();
  site.simulator.timing.call = 0;
  hide(site, site.simulator.ec2.groups, site.added.id, 5 * SECOND, calls);
  expect([(await site.lambda.invoke(FILL)).status, cidrsIn(site.added).length]).toEqual(["done", 10]);
  expect(site.gateway.calls.map(({ error }) => error)).toContain("InvalidGroup.NotFound");
});

test("S17: Terraform's reconcile waits for a new prefix list, and the hourly one does not", async () => {
  const site = deploy();
  const list = site.simulator.ec2.createPrefixList({ size: 9 });
  site.configure({}, { targets: [{ type: "prefix-list", prefixListId: list.id }] });
  hide(site, site.simulator.ec2.prefixLists, list.id, 9 * SECOND);
  await expect(site.sync(separate(3))).rejects.toThrow(/EC2 does not list/);
  await site.reconcile({ awaitPermissions: true });
  expect(list.entries).toHaveLength(3);
});

test("S17: a group that never appears fails the fill, within waitSeconds", async () => {
  const site = await growing();
  site.store(["sg-0typo"]);
  const started = site.clock.now();
  await expect(site.lambda.invoke({ ...FILL, waitSeconds: 20 })).rejects.toThrow(/sg-0typo.*Check its name/);
  expect(site.clock.now() - started).toBeLessThan(22 * SECOND);
});

/** While the next invocation waits for the lease, another sync stores a file that was published after its download. */
function overtake(site, { isServed = true } = {}) {
  const { items } = site.simulator.dynamoDb;
  const stop = site.gateway.intercept(({ action }) => {
    if (action !== "dynamodb:PutItem") return;
    stop();
    if (isServed) site.publish(separate(9, 20));
    const journal = { ...site.journal(), syncToken: Math.floor(site.clock.now() / SECOND) };
    items.set("sync-ranges#journal", { ...items.get("sync-ranges#journal"), json: { S: JSON.stringify(journal) } });
  });
}

test.each([FILL, { action: "reconcile", awaitPermissions: true }])(
  "T25: %j starts again when a sync stores a newer file",
  async (event) => {
    const site = await growing();
    site.configure({ groupIds: [site.added.id] });
    overtake(site);
    expect(await site.lambda.invoke(event)).toMatchObject({ status: "done", findings: [] });
    expect(cidrsIn(site.added).sort()).toEqual(separate(9, 20).sort());
  },
);

test("T25: a fill that is still served the older file is not done, and reports no group as read", async () => {
  const site = await growing();
  overtake(site, { isServed: false });
  expect(await site.lambda.invoke(FILL)).toMatchObject({
    status: "waiting",
    findings: [{ code: "feed-older" }],
    report: { targets: [] },
  });
});
