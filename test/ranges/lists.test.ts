import { describe, expect, it } from "vitest";
import { HOUR, SECOND } from "../../lib/base/clock.ts";
import { addressSet } from "./address-set.ts";
import { codesOf, DAY, deploy, separate, stepsOf } from "./deployment.ts";
import { untilItSurvives } from "./trouble.ts";

const V6 = "2001:db8::/48";
const OFFICE = "203.0.113.0/24";

function withIpSet(settings, keys = {}, options = {}) {
  const site = deploy();
  const set = site.simulator.ipSets.create({ Addresses: [], ...settings }, options);
  site.configure({}, { targets: [{ type: "waf-ip-set", arn: set.arn, ...keys }] });
  return { site, set };
}

function withPrefixList(options, keys = {}, config = {}) {
  const site = deploy();
  const list = site.simulator.ec2.createPrefixList(options);
  site.configure({}, { targets: [{ type: "prefix-list", prefixListId: list.id, ...keys }], ...config });
  return { site, list, cidrs: () => list.entries.map(({ cidr }) => cidr) };
}

async function withdrawFirst(site) {
  await site.sync(separate(8, 1));
  await site.clock.advance(DAY);
  return site.reconcile();
}

describe("a WAF IP set", () => {
  it("gets its own family's ranges, and keeps other people's addresses and fields that the SDK does not know", async () => {
    const { site, set } = withIpSet({ Addresses: [OFFICE], Description: "edges", Future: { on: true } });
    expect(codesOf(await site.sync([...separate(9), V6]))).toEqual(["unowned-entries"]);
    expect(stepsOf(await withdrawFirst(site))).toEqual(["remove 198.18.0.0/24"]);
    expect(set.settings).toEqual({
      Addresses: [OFFICE, ...separate(8, 1)],
      Description: "edges",
      Future: { on: true },
    });
  });

  it("for IPv6 and CloudFront knows a range in its long spelling, and reports an extra that it cannot hold", async () => {
    const long = "2001:0db8:0000:0000:0000:0000:0000:0000/48";
    const options = { ipVersion: 6, scope: "CLOUDFRONT" };
    const { site, set } = withIpSet({ Addresses: [long] }, { extraCidrs: [OFFICE, "3fff::/20"] }, options);
    expect(codesOf(await site.sync([...separate(1), V6]))).toEqual(["wrong-family"]);
    expect(set.settings.Addresses).toEqual([long, "3fff::/20"]);
  });

  it("keeps a change that someone makes between our read and our write", async () => {
    const { site, set } = withIpSet({});
    const stop = site.gateway.intercept(({ action }) => {
      if (action === "wafv2:UpdateIPSet" && stop()) set.replace({ Addresses: [OFFICE] });
    });
    await site.sync(separate(2));
    expect(set.settings.Addresses).toEqual([OFFICE, ...separate(2)]);
  });

  it("still knows its own addresses after dying just as it added them", async () => {
    const { site } = withIpSet({});
    site.fault(/UpdateIPSet/, { die: "after" });
    await site.clock.run(untilItSurvives(site, site.publish(separate(9))));
    expect(stepsOf(await withdrawFirst(site))).toEqual(["remove 198.18.0.0/24"]);
  });

  it.each([
    ["removes nothing, and says so", {}, {}, [], ["unowned-entries"]],
    ["carries on when its description is marked", { Description: "originlock" }, {}, ["remove 198.18.0.0/24"], []],
    ["carries on with adopt", {}, { adopt: true }, ["remove 198.18.0.0/24"], []],
  ])("with the journal lost, %s", async (_, settings, keys, steps, codes) => {
    const { site } = withIpSet(settings, keys);
    await site.sync(separate(9));
    site.loseJournal();
    const result = await withdrawFirst(site);
    expect([stepsOf(result), codesOf(result)]).toEqual([steps, codes]);
  });

  it("leaves alone an address that it removed and a person put back", async () => {
    const { site, set } = withIpSet({});
    await site.sync(separate(9));
    await withdrawFirst(site);
    set.replace({ Addresses: separate(9) });
    expect(await withdrawFirst(site)).toMatchObject({ steps: [], findings: [{ code: "unowned-entries" }] });
  });
});

describe("a prefix list", () => {
  it("is filled 100 entries a call, each once the last is complete, and then only read", async () => {
    const { site, cidrs } = withPrefixList({ size: 250 });
    expect((await site.sync([...separate(210), V6])).status).toBe("done");
    expect(cidrs()).toEqual(separate(210));
    expect(site.gateway.calls.filter(({ error }) => error)).toEqual([]);
    expect(site.takeWrites()).toHaveLength(3);
    expect((await site.reconcile()).report.targets[0].freeSlots).toBe(40);
    expect(site.takeWrites()).toEqual([]);
  });

  it("leaves no gap in a group that refers to it when a range splits, even with stale reads", async () => {
    const { site, list, cidrs } = withPrefixList({ size: 4 }, {}, { retireAfterSeconds: 0 });
    site.group.authorize([{ protocol: "tcp", fromPort: 443, toPort: 443, prefixListId: list.id }]);
    await site.sync(["3.0.0.0/12", "5.0.0.0/22"]);
    await site.clock.advance(HOUR);
    const [from, after] = [site.clock.now(), ["3.0.0.0/12", "5.0.0.0/23", "5.0.2.0/24"]];
    site.fault(/ec2:(Describe|Get)/, { staleBy: 9 * SECOND }, 20);
    await site.sync(after);
    expect([cidrs(), site.gapsSince(from, addressSet(after))]).toEqual([after, []]);
  });

  it("is read again when its version has moved on, and the other change survives", async () => {
    const { site, list, cidrs } = withPrefixList({ size: 9 });
    site.simulator.timing.groupLag = 0;
    const stop = site.gateway.intercept(({ action }) => {
      if (action === "ec2:ModifyManagedPrefixList" && stop()) list.modify([{ cidr: OFFICE }], []);
    });
    await site.sync(separate(2));
    expect(site.takeCalls().flatMap(({ error }) => error ?? [])).toEqual(["PrefixListVersionMismatch"]);
    expect(cidrs()).toEqual([OFFICE, ...separate(2)]);
  });

  it("that is too small gets what fits, is not resized, and fails saying what size it needs", async () => {
    const { site, list } = withPrefixList({ size: 5, entries: [{ cidr: OFFICE }] });
    await expect(site.sync(separate(7))).rejects.toThrow(/maximum size to at least 8.*every group that refers to it/);
    expect([list.size, list.entries.length]).toEqual([5, 5]);
  });

  it("is adopted without a write, and its withdrawn entries then retire", async () => {
    const { site, cidrs } = withPrefixList(
      { size: 9, entries: separate(9).map((cidr) => ({ cidr })) },
      { adopt: true },
    );
    expect((await site.sync(separate(9))).steps.map(({ action }) => action)).toEqual(Array(9).fill("adopt"));
    expect(site.takeWrites()).toEqual([]);
    await withdrawFirst(site);
    expect(cidrs()).toEqual(separate(8, 1));
  });

  it("whose last change failed is reported with EC2's reason", async () => {
    const { site, list } = withPrefixList({ size: 9 });
    const describe = list.describe.bind(list);
    list.describe = (asOf) => ({ ...describe(asOf), state: "modify-failed", stateMessage: "sg-1 is full" });
    expect((await site.sync(separate(1))).findings).toMatchObject([
      { code: "list-change-failed", message: expect.stringContaining("sg-1 is full") },
    ]);
  });

  it.each([
    ["is AWS's own", { name: "com.amazonaws.global.cloudfront.origin-facing" }, {}, /Name a prefix list of your own/],
    ["is in another region", {}, { region: "eu-west-1" }, /Check its id, region and account/],
  ])("that %s is an error", async (_, options, keys, message) => {
    const { site } = withPrefixList({ size: 55, ...options }, keys);
    await expect(site.sync(separate(1))).rejects.toThrow(message);
  });
});
