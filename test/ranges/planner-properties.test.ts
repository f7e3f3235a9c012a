import { mergeCidr } from "cidr-tools";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { forecast } from "../../lib/ranges/plan/forecast.ts";
import { addressSet, common, outside } from "./address-set.ts";
import { goal, group, NOW, RETIRE } from "./planning.ts";

const RUNS = { seed: 5, numRuns: 300 };

// Few addresses, so that ranges often nest, touch, merge and split.
const range = fc.tuple(fc.nat(63), fc.nat(4), fc.nat(4)).map(([start, hostBits, kind]) => {
  const first = (start >> hostBits) << hostBits;
  return kind === 0 ? `2600::${first.toString(16)}/${128 - hostBits}` : `5.0.0.${first}/${32 - hostBits}`;
});
const rule = fc
  .tuple(fc.constantFrom("", "", "", "!"), range, fc.constantFrom(443, 443, 80))
  .map(([owner, cidr, port]) => `${owner}${cidr} ${port}`);
const rules = fc.uniqueArray(rule, { maxLength: 8, selector: (one) => one.replace("!", "") });

/** Groups with `spare` free slots each in their fuller family; 0 is full. */
const scenario = (spare) =>
  fc.record({
    groups: fc.array(fc.tuple(rules, spare, fc.nat(2)), { minLength: 1, maxLength: 3 }).map((all) =>
      all.map(([held, free, weight], index) => {
        const ipv6 = held.filter((one) => one.includes(":")).length;
        return group(`g${index}`, Math.max(ipv6, held.length - ipv6) + weight + free, held, weight);
      }),
    ),
    wanted: fc
      .tuple(
        fc.array(range, { minLength: 1, maxLength: 10 }),
        fc.record({
          extraCidrs: fc.array(range, { maxLength: 2 }),
          ports: fc.constantFrom([443], [80, 443]),
          retireAfter: fc.constantFrom(0, RETIRE),
          force: fc.boolean(),
          adopt: fc.boolean(),
        }),
      )
      .map(([published, keys]) => goal(mergeCidr(published), keys)),
  });

const tight = scenario(fc.nat(2));
const nameOf = ({ resource, cidr, port }) => `${resource} ${cidr} ${port}`;
const admitted = (all, port) => addressSet(all.filter((one) => one.port === port).map(({ cidr }) => cidr));
const allowed = ({ published, extraCidrs }) => addressSet([...published, ...extraCidrs]);

/** Applies the planned writes one rule at a time, and gives the rules after each. */
function replay({ wanted, groups }) {
  const { writes, last } = forecast(wanted, groups, {}, NOW);
  let current = groups.flatMap((one) => one.rules);
  const moments = writes.flatMap(({ action, rules: changed }) =>
    changed.map((one) => {
      const before = current.find((other) => nameOf(other) === nameOf(one));
      const rest = current.filter((other) => other !== before);
      current = action === "remove" ? rest : [...rest, { ...one, isMarked: true }];
      return { action, rule: one, before, after: current };
    }),
  );
  return { moments, writes, last, end: current };
}

describe("for any ranges, splits, merges and full groups, the planner", () => {
  it("never uncovers a wanted address that was admitted", () => {
    fc.assert(
      fc.property(tight, (input) => {
        const start = input.groups.flatMap((one) => one.rules);
        const { moments } = replay(input);
        for (const port of input.wanted.ports) {
          const kept = common(admitted(start, port), allowed(input.wanted));
          for (const { after } of moments) expect(outside(kept, admitted(after, port))).toEqual([]);
        }
      }),
      RUNS,
    );
  });

  it("adds only wanted addresses, on its ports, once, and within the limits", () => {
    fc.assert(
      fc.property(tight, (input) => {
        for (const { rule: added, after } of replay(input).moments.filter(({ action }) => action === "add")) {
          expect(outside(addressSet([added.cidr]), allowed(input.wanted))).toEqual([]);
          expect(input.wanted.ports).toContain(added.port);
          expect(after.filter(({ cidr, port }) => cidr === added.cidr && port === added.port)).toHaveLength(1);
          const { limit, otherWeight } = input.groups.find(({ id }) => id === added.resource);
          const beside = after.filter((one) => one.resource === added.resource);
          const used = beside.filter(({ cidr }) => cidr.includes(":") === added.cidr.includes(":")).length;
          expect(used + otherWeight.ipv4).toBeLessThanOrEqual(limit.ipv4);
        }
      }),
      RUNS,
    );
  });

  it("removes only its own rules, adopts only when asked, and never moves a rule", () => {
    fc.assert(
      fc.property(tight, (input) => {
        const { moments } = replay(input);
        const openings = (action) =>
          moments.flatMap((one) => (one.action === action ? `${one.rule.cidr} ${one.rule.port}` : []));
        expect(moments.filter(({ action, before }) => action === "remove" && !before?.isMarked)).toEqual([]);
        expect(input.wanted.adopt || openings("adopt").length === 0).toBe(true);
        expect(openings("add").filter((one) => openings("remove").includes(one))).toEqual([]);
      }),
      RUNS,
    );
  });

  it("either admits everything, or asks for room with no slot left in the family that lacks a rule", () => {
    fc.assert(
      fc.property(tight, (input) => {
        const { last, end } = replay(input);
        const gaps = input.wanted.ports.flatMap((port) => outside(allowed(input.wanted), admitted(end, port)));
        if (last.next.do !== "ask for room") return void expect(gaps).toEqual([]);
        const isIpv6 = last.missing[0].cidr.includes(":");
        for (const { id, limit, otherWeight } of input.groups) {
          const used = end.filter(({ resource, cidr }) => resource === id && cidr.includes(":") === isIpv6).length;
          expect(used + otherWeight.ipv4).toBe(limit.ipv4);
        }
      }),
      RUNS,
    );
  });

  it("with room, ends on exactly the wanted addresses after one add and one remove", () => {
    fc.assert(
      fc.property(scenario(fc.constant(30)), ({ groups, wanted: drawn }) => {
        const wanted = { ...drawn, force: true, adopt: true, retireAfter: 0 };
        const { end, writes, last } = replay({ groups, wanted });
        expect(last.next.do).toBe("nothing");
        for (const port of wanted.ports) expect(admitted(end, port)).toEqual(allowed(wanted));
        expect(writes.map(({ action }) => action).join(" ")).toMatch(/^(add ?)?(adopt ?)?(remove)?$/);
      }),
      RUNS,
    );
  });
});
