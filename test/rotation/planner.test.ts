import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { journalFormat } from "../../lib/rotation/journal.ts";
import { objectionTo } from "../../lib/rotation/plan/check.ts";
import { remember } from "../../lib/rotation/plan/memory/remember.ts";
import { forecast, predict } from "../../lib/rotation/plan/outlook/forecast.ts";
import { plan } from "../../lib/rotation/plan/planner.ts";
import { Situation } from "../../lib/rotation/plan/situation.ts";

const timing = { settleSeconds: 75, drainSeconds: 60, overlapSeconds: 3600, pollSeconds: 10, leaseSeconds: 60 };
const NOW = 10_000_000;
const LONG_AGO = 0;
const ago = (seconds) => NOW - seconds * 1000;
const version = (token) => ({ versionId: `v${token}`, token, createdAt: 0 });

/** Tokens are letters. Unless the case says otherwise, everything has been as it is for a long time. */
function situation({
  gates,
  sends,
  current = "A",
  pending,
  kind,
  deployed = true,
  journal = {},
  since = {},
  gate = {},
  others = [],
}) {
  const observation = {
    secret: { arn: "secret", labelled: version(current), versions: ["A", "B", "C"].map(version) },
    gates: gates.map((accepts, index) => ({
      id: `gate${index}`,
      accepts: [...accepts],
      patterns: [],
      enforcement: "block",
      mode: "block",
      room: 3,
      ...gate,
    })),
    distributions: [
      ...sends.map((token, index) => ({ id: `dist${index}`, configured: true, deployed, sends: [token] })),
      ...others.map((token) => ({ id: "other", configured: false, deployed: true, sends: [token] })),
    ],
    findings: [],
  };
  const known = {
    ...journalFormat.empty(),
    current: version(current),
    rotation: kind && {
      kind,
      versionId: `v${pending}`,
      startedAt: 0,
      requestIds: [],
      cutTraffic: false,
      probes: {},
      sitesThatAnswered: [],
    },
    gates: Object.fromEntries(
      observation.gates.map(({ id, accepts }) => [
        id,
        Object.fromEntries(accepts.map((token) => [token, since[token] ?? LONG_AGO])),
      ]),
    ),
    distributions: Object.fromEntries(
      observation.distributions.map(({ id, sends }) => [id, { sends, deployedSince: LONG_AGO }]),
    ),
    ...journal,
  };
  return new Situation(
    observation,
    remember(known, observation, NOW, timing),
    { timing, probes: [] },
    { now: NOW, invokedAt: NOW },
  );
}

const brief = ({ action, tokens, token, enforcement }) =>
  [action, tokens?.join("") ?? token, enforcement === "count" && "count"].filter(Boolean).join(" ");

const promoted = { current: "B", pending: "B", kind: "routine" };
const previousA = { previous: version("A") };
const stillOnA = { distributions: { dist0: { sends: ["A"] } } };

describe("the rules", () => {
  test.each([
    ["do nothing at rest", { gates: ["A"], sends: ["A"] }, "idle", []],
    [
      "mint when the journal asks",
      { gates: ["A"], sends: ["A"], kind: "routine", pending: "unborn" },
      "mint",
      ["mint"],
    ],
    [
      "widen each gate that lacks the new token",
      { gates: ["A", "AB"], sends: ["A"], kind: "routine", pending: "B" },
      "widen",
      ["set-gate AB"],
    ],
    [
      "wait for the gates to settle",
      { gates: ["AB"], sends: ["A"], kind: "routine", pending: "B", since: { B: ago(74) } },
      "widen",
      [],
    ],
    [
      "promote once they have",
      { gates: ["AB"], sends: ["A"], kind: "routine", pending: "B", since: { B: ago(75) } },
      "promote",
      ["promote B"],
    ],
    ["switch after promotion", { gates: ["AB"], sends: ["A", "B"], ...promoted }, "switch", ["switch B"]],
    [
      "keep a token that an edge may still send",
      { gates: ["AB"], sends: ["B"], deployed: false, ...promoted, journal: stillOnA },
      "switch",
      [],
    ],
    [
      "keep it through the drain and the overlap",
      { gates: ["AB"], sends: ["B"], ...promoted, journal: { sentUntil: { A: ago(3659) } } },
      "drain",
      [],
    ],
    [
      "then retire it",
      { gates: ["AB"], sends: ["B"], ...promoted, journal: { sentUntil: { A: ago(3660) } } },
      "retire",
      ["set-gate B"],
    ],
    [
      "but not while a deployment of unknown content runs",
      { gates: ["AB"], sends: ["B"], deployed: false, ...promoted, journal: { sentUntil: { A: LONG_AGO } } },
      "drain",
      [],
    ],
    [
      "drain a revoked token",
      { gates: ["AB"], sends: ["B"], ...promoted, kind: "emergency", journal: { sentUntil: { A: ago(59) } } },
      "drain",
      [],
    ],
    [
      "and give it no overlap",
      { gates: ["AB"], sends: ["B"], ...promoted, kind: "emergency", journal: { sentUntil: { A: ago(60) } } },
      "retire",
      ["set-gate B"],
    ],
    [
      "keep a token that an unconfigured distribution sends",
      { gates: ["AB"], sends: ["B"], others: ["A"], ...promoted },
      "drain",
      [],
    ],
    [
      "take the previous token back",
      { gates: ["B"], sends: ["A"], current: "B", journal: { ...previousA, retired: ["A"] } },
      "switch",
      ["set-gate BA", "switch B"],
    ],
    [
      "unless it is revoked",
      { gates: ["B"], sends: ["A"], current: "B", journal: { ...previousA, revoked: ["A"] } },
      "switch",
      ["switch B"],
    ],
    ["never add an unknown token", { gates: ["A"], sends: ["X"] }, "switch", ["switch A"]],
    ["give no distribution a token that a gate lacks", { gates: ["X"], sends: ["X"] }, "widen", ["set-gate XA"]],
    ["remove a stranger's value at once", { gates: ["AX"], sends: ["A"] }, "retire", ["set-gate A"]],
    [
      "gather on AWSCURRENT, even revoked, to make room",
      { gates: ["AX"], sends: ["X"], gate: { room: 2 }, kind: "emergency", pending: "B" },
      "widen",
      ["switch A"],
    ],
    [
      "but not when there is room",
      { gates: ["AX"], sends: ["X"], kind: "emergency", pending: "B" },
      "widen",
      ["set-gate AXB"],
    ],
    [
      "go on counting while a distribution lacks the header",
      { gates: ["A"], sends: ["none"], gate: { enforcement: "count" } },
      "switch",
      ["switch A"],
    ],
    [
      "block once all send the token",
      { gates: ["A"], sends: ["A"], gate: { enforcement: "count" } },
      "idle",
      ["set-gate A"],
    ],
    [
      "count when the configuration says so",
      { gates: ["A"], sends: ["A"], gate: { mode: "count" } },
      "idle",
      ["set-gate A count"],
    ],
    [
      "wait out a read from before our last write",
      {
        gates: ["X"],
        sends: ["A"],
        journal: { overwritten: [{ resource: "gate0", state: "X", at: NOW, until: NOW + 1 }] },
      },
      "widen",
      [],
    ],
    ["do nothing while paused", { gates: ["X"], sends: ["A"], journal: { pausedSince: 0 } }, "widen", []],
  ])("%s", (_, state, stage, steps) => {
    const next = plan(situation(state));
    expect([next.stage, next.steps.map(brief)]).toEqual([stage, steps]);
  });
});

describe("the check, whatever a rule proposes", () => {
  const setGate = (tokens, enforcement = "block") => ({
    action: "set-gate",
    gateId: "gate0",
    tokens: [...tokens],
    enforcement,
  });
  const switchTo = (token) => ({ action: "switch", distributionId: "dist0", token });
  const widened = { gates: ["AB"], sends: ["A"], kind: "routine", pending: "B" };
  const unsettled = { ...widened, since: { B: ago(74) } };
  const cutting = { kind: "emergency", versionId: "vB", startedAt: NOW, cutTraffic: true, probes: {} };
  const cut = { ...widened, journal: { rotation: cutting } };

  test.each([
    ["refuses to take a token that is sent", widened, setGate("B"), [], false],
    ["refuses to empty a gate", widened, setGate(""), [], false],
    ["refuses to open a gate", widened, setGate("AB", "count"), [], false],
    [
      "refuses to close a gate on a token that it lacks",
      { ...widened, sends: ["X"], gate: { enforcement: "count" } },
      setGate("AB"),
      [],
      false,
    ],
    ["refuses a switch before the settle", unsettled, switchTo("B"), [], false],
    ["refuses a promotion before the settle", unsettled, { action: "promote", token: "B" }, [], false],
    ["refuses a switch beside a write that takes its token", widened, switchTo("B"), [setGate("A")], false],
    ["refuses a switch that relies on a write beside it", widened, switchTo("C"), [setGate("ABC")], false],
    ["refuses to open a gate even in a cut", cut, setGate("B", "count"), [], false],
    [
      "refuses a cut any token but its own",
      { ...cut, sends: ["X"], gate: { enforcement: "count" } },
      setGate("AB"),
      [],
      false,
    ],
    ["lets a cut take a token that is sent", cut, setGate("B"), [], true],
    ["lets a gate lose a token that nobody has had", widened, setGate("A"), [], true],
    ["lets a settled token be sent", widened, switchTo("B"), [], true],
    ["lets a distribution that is refused already go at once", { ...unsettled, sends: ["X"] }, switchTo("B"), [], true],
  ])("%s", (_, state, step, others, isSafe) => {
    expect(objectionTo(step, situation(state), others) === undefined).toBe(isSafe);
  });
});

describe("from any state", () => {
  const token = fc.constantFrom("A", "B", "C", "X", "Y");
  const states = fc
    .record({
      gates: fc.array(fc.uniqueArray(token, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 3 }),
      sends: fc.array(token, { minLength: 1, maxLength: 3 }),
      deployed: fc.boolean(),
      kind: fc.constantFrom(undefined, "routine", "emergency"),
      gate: fc.record({ room: fc.constantFrom(2, 3), enforcement: fc.constantFrom("block", "block", "count") }),
      since: fc.dictionary(token, fc.constantFrom(LONG_AGO, ago(10))),
      journal: fc.record({ previous: fc.constantFrom(undefined, version("C")), revoked: fc.subarray(["C", "Y"]) }),
    })
    .map((state) => ({ ...state, pending: "B" }));
  const always = (holds) =>
    fc.assert(
      fc.property(states, (state) => holds(state, situation(state))),
      { seed: 7, numRuns: 1000 },
    );
  const gateSteps = (start) =>
    plan(start).steps.flatMap((step) =>
      step.action === "set-gate" ? { ...step, gate: start.gates.find(({ id }) => id === step.gateId) } : [],
    );

  test("no gate loses a token that is being sent, is left empty, or is filled beyond its room", () =>
    always(({ sends }, start) => {
      for (const { gate, tokens } of gateSteps(start)) {
        expect(tokens).toEqual(expect.arrayContaining(gate.accepts.filter((one) => sends.includes(one))));
        expect(tokens.length).toBeGreaterThan(0);
        expect(tokens.length).toBeLessThanOrEqual(gate.room);
      }
    }));

  test("no gate gains any token but the current, the new, or an unrevoked previous one that is being sent", () =>
    always(({ sends, kind, journal }, start) => {
      const isBack = journal.previous && !journal.revoked.includes("C") && kind !== "emergency" && sends.includes("C");
      const allowed = ["A", kind && "B", isBack && "C"];
      for (const { gate, tokens } of gateSteps(start))
        expect([...gate.accepts, ...allowed]).toEqual(expect.arrayContaining(tokens));
    }));

  test("a token becomes current only when every gate has settled on it and keeps it", () =>
    always(({ gates, since }, start) => {
      for (const { token } of plan(start).steps.filter(({ action }) => action === "promote")) {
        expect(since[token] ?? LONG_AGO).toBe(LONG_AGO);
        for (const accepts of [...gates, ...gateSteps(start).map(({ tokens }) => tokens)])
          expect(accepts).toContain(token);
      }
    }));

  test("a distribution gets only a token that every gate which admits it now has settled on, and keeps", () =>
    always(({ since }, start) => {
      for (const { token, distributionId } of plan(start).steps.filter(({ action }) => action === "switch")) {
        const [present] = start.configured.find(({ id }) => id === distributionId).sends;
        const binding = start.gates.filter(({ accepts }) => accepts.includes(present));
        for (const gate of binding) {
          expect(since[token] ?? LONG_AGO).toBe(LONG_AGO);
          expect(gate.accepts).toContain(token);
          expect(gateSteps(start).find((step) => step.gate === gate)?.tokens ?? gate.accepts).toContain(token);
        }
      }
    }));

  test("it ends on one token, unless it says that it is held", () =>
    always(({ kind }, start) => {
      const end = structuredClone(start.observation);
      for (const step of forecast(start)) predict(end, step, NOW);
      const held = [...end.gates.map(({ accepts }) => accepts), ...end.distributions.map(({ sends }) => sends)];
      const isOneToken = held.every((tokens) => tokens.join() === (kind ? "B" : "A"));
      const isHeld = () =>
        plan(
          situation({
            gates: end.gates.map(({ accepts }) => accepts),
            sends: end.distributions.map(({ sends }) => sends[0]),
            gate: { room: 2 },
          }),
        ).findings.some(({ code }) => code === "no-common-token");
      expect(isOneToken || isHeld()).toBe(true);
    }));

  test("planning changes nothing that it is given", () =>
    always((_, start) => {
      const before = JSON.stringify(start);
      forecast(start);
      expect(JSON.stringify(start)).toBe(before);
    }));
});
