import fc from "fast-check";
import { expect } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { tcpRule } from "../../lib/simulator/services/ec2-security-group.ts";
import { addressSet, common, outside } from "./address-set.ts";
import { cidrsIn, DAY, deploy } from "./deployment.ts";

// Few addresses, so that ranges often nest, touch, merge and split.
const range = fc
  .tuple(fc.nat(63), fc.nat(3))
  .map(([start, hostBits]) => `5.0.0.${(start >> hostBits) << hostBits}/${32 - hostBits}`);
const ranges = (minLength, maxLength) => fc.uniqueArray(range, { minLength, maxLength });

/** One or more sites in one target. Each has the first file's ranges and others, shared out among its groups. */
export const takeovers = fc.record({
  first: ranges(2, 10),
  later: fc.record({ gone: fc.nat(3), come: ranges(0, 4) }),
  sites: fc.array(
    fc.record({
      groups: fc.integer({ min: 1, max: 2 }),
      others: ranges(0, 4),
      description: fc.constantFrom("originlock", "another tool", "mixed"),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  hasList: fc.boolean(),
  spare: fc.nat(3),
  adopt: fc.boolean(),
  force: fc.boolean(),
  retireAfterSeconds: fc.constantFrom(0, 3600),
});

function build({ first, sites, hasList, spare, adopt, retireAfterSeconds }) {
  const site = deploy({ groups: 0 });
  const { ec2 } = site.simulator;
  const entriesOf = ({ others, description }) =>
    [...new Set([...first, ...others])].map((cidr, at) => ({
      cidr,
      description: description === "mixed" ? ["originlock", undefined][at % 2] : description,
    }));
  const groupsOfSites = sites.map((one) =>
    Array.from({ length: one.groups }, (_, index) => {
      const group = ec2.createGroup();
      const share = entriesOf(one).filter((_, at) => at % one.groups === index);
      group.authorize(share.map(({ cidr, description }) => tcpRule(443, cidr, description)));
      return group;
    }),
  );
  const groups = groupsOfSites.flat();
  const rulesPerGroup = Math.max(...groups.map(({ rules }) => rules.length)) + spare;
  const entries = entriesOf(sites[0]);
  const list = ec2.createPrefixList({ size: entries.length + spare, entries });
  const targets = [
    { type: "security-groups", groupIds: groups.map(({ id }) => id), rulesPerGroup, adopt },
    ...(hasList ? [{ type: "prefix-list", prefixListId: list.id, adopt }] : []),
  ];
  site.configure({}, { targets, retireAfterSeconds });
  const admitted = () => [
    ...groupsOfSites.map((own) => addressSet(own.flatMap((group) => cidrsIn(group)))),
    addressSet(list.entries.map(({ cidr }) => cidr)),
  ];
  return { site, admitted };
}

/** Runs the real function over two files, judging each site after every write. Returns how many rules were removed. */
export async function admitsThroughout(inputs) {
  let removed = 0;
  for (const input of inputs) {
    const { site, admitted } = build(input);
    const { first, later, force } = input;
    await site.clock.advance(HOUR);
    const lost = [];
    let kept = [];
    site.gateway.afterWrite(() => lost.push(...admitted().flatMap((now, index) => outside(kept[index], now))));
    for (const published of [first, [first[0], ...first.slice(1 + later.gone), ...later.come]]) {
      kept = admitted().map((before) => common(before, addressSet(published)));
      site.publish(published);
      for (let day = 0; day < 2; day++) {
        await site.reconcile({ force }).catch(({ message }) => expect(message).toMatch(/has no room/));
        removed += site.metrics().RulesRemoved;
        await site.clock.advance(DAY);
      }
      expect(lost, JSON.stringify(input)).toEqual([]);
    }
  }
  return removed;
}
