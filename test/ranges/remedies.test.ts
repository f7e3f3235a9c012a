import { expect, test } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { tcpRule } from "../../lib/simulator/services/ec2-security-group.ts";
import { addressSet } from "./address-set.ts";
import { DAY, deploy, separate } from "./deployment.ts";

// Each case is a target, what the sync says of it, and those words done. Then nothing is left to say, and no address was dropped.

const OFFICE = "203.0.113.0/24";
const V6 = "2001:db8::/48";

const told = (answer) =>
  answer.then(
    ({ findings }) => findings.map(({ message }) => message).join("\n"),
    (error) => error.message,
  );

async function expectClear(site) {
  await site.reconcile();
  await site.clock.advance(2 * DAY);
  expect(await site.reconcile()).toMatchObject({ status: "done", findings: [] });
}

/** Groups that hold the first eight ranges, and a check that those have been admitted ever since. */
async function serving(options) {
  const site = deploy(options);
  await site.sync(separate(8));
  await site.clock.advance(HOUR);
  const from = site.clock.now();
  return { ...site, gaps: (ranges = separate(8), port = 443) => site.gapsSince(from, addressSet(ranges), port) };
}

test.each(["attach more", "raise the quota"])("groups with no room: %s", async (way) => {
  const site = await serving({ target: { rulesPerGroup: 10 } });
  expect(await told(site.sync(separate(15)))).toMatch(
    /needs 2 groups.*attach more beside them and list those in groupIds too, or raise the quota/,
  );
  if (way === "attach more") site.groupIds.push(site.simulator.ec2.createGroup().id);
  site.configure(way === "attach more" ? {} : { rulesPerGroup: 20 });
  await expectClear(site);
  expect(site.gaps()).toEqual([]);
});

test("a quota that is lower than rulesPerGroup", async () => {
  const site = await serving({ groups: 2 });
  for (const group of site.groups) group.quota = 10;
  expect(await told(site.sync(separate(15)))).toMatch(/Lower rulesPerGroup to the account's quota/);
  site.configure({ rulesPerGroup: 10 });
  await expectClear(site);
  expect([site.gaps(), site.cidrs().length]).toEqual([[], 15]);
});

test.each(["attach it", "take it out"])("a group that is not attached: %s", async (way) => {
  const site = await serving({});
  const loadBalancer = site.simulator.elb.create("site");
  const spare = site.simulator.ec2.createGroup();
  loadBalancer.groupIds = [...site.groupIds];
  site.configure({ groupIds: [...site.groupIds, spare.id], loadBalancerArn: loadBalancer.arn });
  expect(await told(site.reconcile())).toMatch(/Attach it beside the groups that are, or take it out of groupIds/);
  if (way === "attach it") loadBalancer.groupIds.push(spare.id);
  else site.configure({ loadBalancerArn: loadBalancer.arn });
  await expectClear(site);
  expect(site.gaps()).toEqual([]);
});

test("a rule that opens every port to the world goes last, when status shows that rules are still missing", async () => {
  const site = deploy();
  const everything = { protocol: "-1", cidr: "0.0.0.0/0" };
  site.group.authorize([everything]);
  await site.clock.advance(HOUR);
  const from = site.clock.now();
  site.publish(separate(8));
  const status = () => site.lambda.invoke({ action: "status" });
  expect(await told(status())).toMatch(
    /Remove that rule last: first see that "originlock status" shows no rule missing.*other ports and callers/,
  );
  expect((await status()).report.targets[0].missing).toHaveLength(8);
  await site.reconcile();
  expect((await status()).report.targets[0].missing).toEqual([]);
  site.group.authorize([tcpRule(22, OFFICE)]);
  site.group.revoke([everything]);
  await expectClear(site);
  expect([site.gapsSince(from, addressSet(separate(8))), site.gapsSince(from, addressSet([OFFICE]), 22)]).toEqual([
    [],
    [],
  ]);
});

test("rules that adoption would remove are kept through extraCidrs", async () => {
  const site = await serving({});
  site.group.authorize([tcpRule(443, OFFICE)]);
  site.configure({ adopt: true });
  expect(await told(site.reconcile({ dryRun: true }))).toMatch(/Put any that must stay in extraCidrs/);
  site.configure({ adopt: true, extraCidrs: [OFFICE] });
  await expectClear(site);
  expect([site.gaps(), site.cidrs()]).toEqual([[], expect.arrayContaining([OFFICE])]);
});

function withIpSet(Addresses, keys = {}) {
  const site = deploy();
  const create = (addresses, options = {}) => site.simulator.ipSets.create({ Addresses: addresses }, options);
  const set = create(Addresses);
  const target = ({ arn }, more = {}) => ({ type: "waf-ip-set", arn, ...more });
  const aim = (...targets) => site.configure({}, { targets });
  aim(target(set, keys));
  return { site, set, create, target, aim };
}

test("a list's other entries are kept through extraCidrs, and the rest adopted", async () => {
  const { site, set, target, aim } = withIpSet([OFFICE, "192.0.2.0/24"]);
  expect(await told(site.sync(separate(8)))).toMatch(
    /Put those that must stay in extraCidrs. Then remove the rest, or set adopt/,
  );
  aim(target(set, { extraCidrs: [OFFICE], adopt: true }));
  await expectClear(site);
  expect(set.settings.Addresses.toSorted()).toEqual([...separate(8), OFFICE].sort());
});

test("an extra range of the wrong family is moved to another target", async () => {
  const { site, set, create, target, aim } = withIpSet([], { extraCidrs: ["3fff::/20"] });
  expect(await told(site.sync([...separate(8), V6]))).toMatch(/Move it to another target/);
  const other = create([], { ipVersion: 6 });
  aim(target(set), target(other, { extraCidrs: ["3fff::/20"] }));
  await expectClear(site);
  expect([set.settings.Addresses.length, other.settings.Addresses.length]).toEqual([8, 2]);
});

test("a full IP set gets another beside it, and keeps every address", async () => {
  const theirs = Array.from({ length: 9998 }, (_, index) => `10.${index >> 7}.${(index % 128) * 2}.0/24`);
  const { site, set, create, target, aim } = withIpSet(theirs);
  expect(await told(site.sync(separate(8)))).toMatch(
    /Add an empty IP set as a target. Once that is filled, have the rules refer to both/,
  );
  const added = create([]);
  aim(target(set), target(added));
  await told(site.reconcile());
  expect(added.settings.Addresses).toHaveLength(8);
  aim(target(added));
  await expectClear(site);
  expect(set.settings.Addresses.slice(0, theirs.length)).toEqual(theirs);
}, 60_000);

test("a full prefix list is made as large as the error says", async () => {
  const site = deploy();
  const list = site.simulator.ec2.createPrefixList({ size: 5 });
  site.configure({}, { targets: [{ type: "prefix-list", prefixListId: list.id }] });
  const [, size] = /Raise its maximum size to at least (\d+)/.exec(await told(site.sync(separate(8))));
  list.size = Number(size);
  await expectClear(site);
  expect(list.entries).toHaveLength(8);
});

test("a journal that makes every file look old is deleted", async () => {
  const site = await serving({});
  const { items } = site.simulator.dynamoDb;
  const item = items.get("sync-ranges#journal");
  const ahead = { ...site.journal(), syncToken: Math.floor(site.clock.now() / 1000) + 1800 };
  items.set("sync-ranges#journal", { ...item, json: { S: JSON.stringify(ahead) } });
  expect(await told(site.reconcile())).toMatch(/delete the item sync-ranges#journal/);
  site.loseJournal();
  await expectClear(site);
  expect(site.gaps()).toEqual([]);
});
