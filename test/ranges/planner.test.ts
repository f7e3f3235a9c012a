import { describe, expect, it } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { forecast } from "../../lib/ranges/plan/forecast.ts";
import { plan } from "../../lib/ranges/plan/planner.ts";
import { recordIntent, recordOutcome } from "../../lib/ranges/plan/record.ts";
import { goal, group, NOW, RETIRE, SETTLE } from "./planning.ts";

// BIG keeps the other ranges' share of the addresses small, so that dropping them trips no hold.
const BIG = "3.0.0.0/12";
const [A22, A23, A24, A24_0, A24_1] = ["5.0.0.0/22", "5.0.0.0/23", "5.0.2.0/24", "5.0.0.0/24", "5.0.1.0/24"];
const [C, D, E, V6] = ["6.0.0.0/24", "7.0.0.0/24", "8.0.0.0/24", "2600:9000::/28"];

const describeWrite = ({ action, rules }) =>
  `${action} ${rules.map(({ resource, cidr, port }) => `${resource}:${cidr}${port === 443 ? "" : `:${port}`}`).join(" ")}`;

function outcome(wanted, groups, memories = {}, now = NOW) {
  const { writes, last } = forecast(wanted, groups, memories, now);
  return [...writes.map(describeWrite), last.hold ? "held" : last.next.do];
}

describe("the planner", () => {
  it.each([
    ["does nothing when all is in place", goal([C, V6]), [group("a", 2, [C, V6])], ["nothing"]],
    [
      "counts each family against its own limit",
      goal([C, V6]),
      [group("a", 1, []), group("b", 1, [])],
      [`add a:${C} a:${V6}`, "nothing"],
    ],
    [
      "leaves a rule in its group when an earlier one has room",
      goal([C, D]),
      [group("a", 5, []), group("b", 5, [C])],
      [`add a:${D}`, "nothing"],
    ],
    [
      "lets a withdrawn range wait while there is room",
      goal([BIG, D]),
      [group("a", 3, [BIG, C])],
      [`add a:${D}`, "wait"],
    ],
    [
      "gives a withdrawn range's slot to a new one, and only as many as are needed",
      goal([BIG, E]),
      [group("a", 3, [BIG, C, D])],
      [`remove a:${C}`, `add a:${E}`, "wait"],
    ],
    [
      "follows the worked example",
      goal([BIG, A23, A24, D]),
      [group("a", 5, [BIG, A22, C])],
      [`add a:${D} a:${A23}`, `remove a:${C}`, `add a:${A24}`, "wait"],
    ],
    [
      "keeps a merged range that splits in a full group, and asks for room",
      goal([BIG, A23, A24], { retireAfter: 0 }),
      [group("a", 3, [BIG, A22])],
      [`add a:${A23}`, "ask for room"],
    ],
    [
      "spends the last slot on a merge, whose parts then make room for the rest",
      goal([BIG, "4.0.0.0/24", A23]),
      [group("a", 4, [BIG, A24_0, A24_1])],
      [`add a:${A23}`, `remove a:${A24_0}`, "add a:4.0.0.0/24", "wait"],
    ],
    [
      "evicts a rule that only another retiring rule covers, but never both",
      goal([BIG, A23, A24]),
      [group("a", 3, [BIG, A22, A24_0])],
      [`remove a:${A24_0}`, `add a:${A23}`, "ask for room"],
    ],
    [
      "evicts a rule whose addresses stay admitted before one that is withdrawn",
      goal([BIG, A23, D]),
      [group("a", 4, [BIG, C, A23, A24_0])],
      [`remove a:${A24_0}`, `add a:${D}`, "wait"],
    ],
    [
      "evicts a withdrawn range before a rule on a dropped port",
      goal([BIG, D]),
      [group("a", 3, [BIG, `${BIG} 80`, C])],
      [`remove a:${C}`, `add a:${D}`, "wait"],
    ],
    [
      "evicts nothing from a group that would still be over its limit",
      goal([BIG, D]),
      [group("a", 2, [BIG, C], 1)],
      ["ask for room"],
    ],
    [
      "does not count a rule on another port as cover",
      goal([BIG, A23], { ports: [80, 443], retireAfter: 0 }),
      [group("a", 4, [BIG, `${BIG} 80`, `${A23} 80`, A24_0])],
      ["ask for room"],
    ],
    [
      "does not rely on someone else's wider rule",
      goal([C]),
      [group("a", 3, ["!0.0.0.0/0"])],
      [`add a:${C}`, "nothing"],
    ],
    [
      "retires a second copy, and keeps ours rather than rely on someone else's",
      goal([C], { retireAfter: 0 }),
      [group("a", 3, [`!${C}`]), group("b", 3, [C]), group("c", 3, [C])],
      [`remove c:${C}`, "nothing"],
    ],
    [
      "adopts only on its own ports",
      goal([C], { adopt: true }),
      [group("a", 3, [`!${C}`, `!${D} 22`])],
      [`adopt a:${C}`, "nothing"],
    ],
    [
      "removes when exactly a quarter of the addresses go",
      goal([A23, C], { retireAfter: 0 }),
      [group("a", 9, [A23, C, D])],
      [`remove a:${D}`, "nothing"],
    ],
    ["holds when more go, and evicts nothing for want of room", goal([A23, E]), [group("a", 2, [A23, C])], ["held"]],
    [
      "holds although the suspect file adds far more than it drops",
      goal([BIG], { retireAfter: 0 }),
      [group("a", 9, [C])],
      [`add a:${BIG}`, "held"],
    ],
    [
      "holds although the user's own ranges dwarf the drop",
      goal([C], { extraCidrs: ["10.0.0.0/8"] }),
      [group("a", 9, ["10.0.0.0/8", C, D])],
      ["held"],
    ],
    ["holds when the file empties a family", goal([C], { retireAfter: 0 }), [group("a", 9, [C, V6])], ["held"]],
    [
      "does not hold when the configuration turns a family off",
      goal([C, V6], { families: ["ipv4"], retireAfter: 0 }),
      [group("a", 9, [C, V6])],
      [`remove a:${V6}`, "nothing"],
    ],
  ])("%s", (_, wanted, groups, expected) => {
    expect(outcome(wanted, groups)).toEqual(expected);
  });

  it("removes a withdrawn range when its time is up, and not a millisecond before", () => {
    const [wanted, groups] = [goal([BIG]), [group("a", 3, [BIG, C])]];
    const { memories } = plan(wanted, groups, {}, NOW);
    expect(outcome(wanted, groups, memories, NOW + RETIRE - 1)).toEqual(["wait"]);
    expect(outcome(wanted, groups, memories, NOW + RETIRE)).toEqual([`remove a:${C}`, "nothing"]);
  });

  it("starts the timer again for a range that came back in between", () => {
    const groups = [group("a", 3, [BIG, C])];
    const withdrawn = plan(goal([BIG]), groups, {}, NOW);
    const back = plan(goal([BIG, C]), groups, withdrawn.memories, NOW + MINUTE);
    expect(plan(goal([BIG]), groups, back.memories, NOW + RETIRE).next).toMatchObject({ until: NOW + 2 * RETIRE });
  });

  it("lets a replacement settle before it removes what it replaces, even with no journal", () => {
    const [wanted, groups] = [goal([A23], { retireAfter: 0 }), [group("a", 3, [A24_0]), group("b", 3, [A23])]];
    const first = plan(wanted, groups, {}, NOW);
    expect(first.next).toEqual({ do: "wait", for: "settling", until: NOW + SETTLE });
    expect(plan(wanted, groups, first.memories, NOW + SETTLE).next).toMatchObject({ action: "remove" });
  });

  it("waits while a read shows the state before our write, and believes it after a minute", () => {
    const [wanted, empty] = [goal([C]), group("a", 3, [])];
    const first = plan(wanted, [empty], {}, NOW);
    const memories = { a: recordOutcome(first.memories.a, empty, first.next, NOW) };
    expect(plan(wanted, [empty], memories, NOW + MINUTE - 1).next).toMatchObject({ do: "wait", for: "read" });
    expect(plan(wanted, [empty], memories, NOW + MINUTE).next).toMatchObject({ action: "add" });
  });

  describe("with a read that still shows a rule that we set out to remove", () => {
    const afterRemoving = (cidr, stale) => {
      const { memories } = plan(goal([]), [stale], {}, NOW - MINUTE);
      const removal = { action: "remove", rules: [{ resource: "a", cidr, port: 443 }] };
      return { a: { ...recordIntent(memories.a, stale, removal, NOW), heldAgainst: undefined } };
    };

    it("adds it again before relying on it", () => {
      const stale = group("a", 3, [BIG, A22, A23]);
      const wanted = goal([BIG, A23], { retireAfter: 0 });
      expect(outcome(wanted, [stale], afterRemoving(A23, stale))).toEqual([
        `restore a:${A23}`,
        `remove a:${A22}`,
        "nothing",
      ]);
    });

    it("does not count it as cover", () => {
      const stale = group("a", 3, [BIG, A24_0, A22]);
      const { next } = plan(goal([BIG, A23]), [stale], afterRemoving(A22, stale), NOW);
      expect(next.rules ?? []).not.toContainEqual(expect.objectContaining({ cidr: A24_0 }));
    });
  });

  it("counts retiring slots as free and missing rules as taken, in the fuller family", () => {
    expect(plan(goal([BIG, D, V6]), [group("a", 10, [BIG, C], 1)], {}, NOW).freeSlots).toBe(7);
  });
});
