import { describe, expect, test } from "vitest";
import { HOUR, MINUTE, SECOND } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { ALB, CUT, codesOf, EMERGENCY, FORCE, RECONCILE, ROTATE, STATUS, seen, setUp } from "./harness.ts";

const ROLLBACK = { action: "rollback" };
const SCHEDULED = { id: "event-1", "detail-type": "Scheduled Event", source: "aws.events" };
const LONG_OVERLAP = { timing: { overlapSeconds: 3600 } };

describe("G8", () => {
  describe.each([
    ["a person", ROTATE],
    ["the schedule", SCHEDULED],
  ])("O2: a rotation that %s asks for during a rollback", (_, event) => {
    test.each(["has", "has not"])("makes a new token, when the rollback %s moved AWSCURRENT", async (has) => {
      const { site, runFor, invoke, finish, failAlways, refusals, expectOneToken } = await seen(LONG_OVERLAP);
      await runFor(600, ROTATE);
      const rolledBack = site.tokenAt("AWSCURRENT");
      const mend = failAlways(has === "has" ? /^$/ : /UpdateSecretVersionStage/);
      await runFor(0, ROLLBACK).catch(() => {});
      expect(site.tokenAt("AWSCURRENT")).toBe(has === "has" ? FIRST_TOKEN : rolledBack);
      mend();
      expect(codesOf(await invoke(event))).toEqual([]);
      expect((await finish()).status).toBe("done");
      expect([FIRST_TOKEN, rolledBack]).not.toContain(expectOneToken());
      expect(refusals()).toEqual([]);
    });
  });

  test("O5: a rotation ends on its token, though it died after promotion and AWSCURRENT was moved back", async () => {
    const { site, clock, before, invoke, finish, refusals, expectOneToken, tokensMade } = await seen();
    before("secretsmanager:UpdateSecretVersionStage", () => ({ die: "after" }));
    await expect(invoke(ROTATE)).rejects.toThrow();
    await clock.advance(SECOND);
    const promoted = site.tokenAt("AWSCURRENT");
    site.secret.label("AWSCURRENT", site.secret.state.labels.AWSPREVIOUS);
    expect((await finish()).status).toBe("done");
    expect([promoted === FIRST_TOKEN, expectOneToken(), tokensMade(), refusals()]).toEqual([false, promoted, 1, []]);
  });

  test("the schedule's rotation waits for the end of a pause, since nobody would hear it refused", async () => {
    const { invoke, finish, writes, expectOneToken } = await seen();
    await invoke({ action: "pause" });
    expect([(await invoke(SCHEDULED)).status, writes()]).toEqual(["held", []]);
    await invoke({ action: "resume" });
    await finish();
    expect(expectOneToken()).not.toBe(FIRST_TOKEN);
  });

  test.each([
    ["a rotation", "at rest", ROTATE],
    ["a rollback", "at rest", ROLLBACK],
    ["a rotation", "beside an emergency", ROTATE],
  ])("%s in a pause, %s, is told that it was not taken", async (_, when, event) => {
    const { invoke, runFor, metrics } = await seen();
    await invoke({ action: "pause" });
    if (when !== "at rest") await runFor(0, EMERGENCY);
    const refusal = { code: "paused", level: "hold", message: expect.stringContaining("This request was not taken") };
    expect(await invoke(event)).toMatchObject({ status: "held", findings: [refusal] });
    expect(metrics().Held).toBe(0);
  });
});

describe("two applies between two reconciles", () => {
  async function appliedTwice() {
    const context = await seen(LONG_OVERLAP);
    const { site, clock, runFor, simulator } = context;
    const startedAt = clock.now();
    await runFor(600, ROTATE);
    await clock.advance(20 * MINUTE);
    simulator.timing.deployment = 15 * MINUTE;
    site.send(site.distributions[0], FIRST_TOKEN);
    await clock.advance(MINUTE);
    site.send(site.distributions[0], site.tokenAt("AWSCURRENT"));
    return { ...context, startedAt };
  }

  test("O3: make an emergency refuse nothing", async () => {
    const { finish, refusals, expectOneToken } = await appliedTwice();
    expect((await finish(EMERGENCY)).status).toBe("done");
    expectOneToken();
    expect(refusals()).toEqual([]);
  });

  test("do not start the overlap again", async () => {
    const { clock, finish, startedAt } = await appliedTwice();
    expect((await finish()).status).toBe("done");
    expect(clock.now() - startedAt).toBeLessThan(HOUR + 15 * MINUTE);
  });
});

test("O7: a distribution that a cut could not write, and was forced past, is switched as soon as it is mended", async () => {
  const { site, clock, failAlways, finish, runFor } = await seen();
  const [, missed] = site.distributions;
  const mend = failAlways(/UpdateDistribution/, "denied", missed);
  await finish(CUT);
  await finish(FORCE);
  await clock.advance(HOUR);
  mend();
  // So that the current token has a gate to settle in.
  site.gates[2].set(["stranger"]);
  await runFor(0, RECONCILE);
  expect(site.sentBy(missed)).toEqual([site.tokenAt("AWSCURRENT")]);
});

describe("O6: a new gate that refuses CloudFront, for a value that nobody sends", () => {
  function quoted() {
    const context = setUp({ gates: ALB });
    context.site.gates[0].set([`"${FIRST_TOKEN}"`]);
    return context;
  }

  test("gains the current token and keeps that value, and the hold stays", async () => {
    const { site, finish } = quoted();
    const result = await finish();
    expect([result.status, codesOf(result)]).toEqual(["held", ["unknown-value"]]);
    expect(site.gates[0].tokens().toSorted()).toEqual([`"${FIRST_TOKEN}"`, FIRST_TOKEN]);
  });

  test("is the first thing that status says, with a command that ends it", async () => {
    const { site, invoke, admitting } = quoted();
    const [first] = (await invoke(STATUS)).findings;
    expect(first).toMatchObject({
      code: "cloudfront-refused",
      message: expect.stringContaining('"originlock reconcile"'),
    });
    expect(first.message).toContain(site.gates[0].arn);
    await invoke(RECONCILE);
    expect([await admitting(FIRST_TOKEN), codesOf(await invoke(STATUS))]).toEqual([[true], ["unknown-value"]]);
  });
});

describe("an outage", () => {
  const EVENTS = { resume: { action: "resume" }, reconcile: RECONCILE, "reconcile --force": FORCE };

  test.each([
    [
      "in a pause",
      ["resume", "reconcile"],
      async ({ site, invoke }) => {
        await invoke({ action: "pause" });
        site.gates[0].set(["stranger"]);
      },
    ],
    [
      "after a stale plan",
      ["reconcile"],
      async ({ site, finish }) => {
        await finish(EMERGENCY);
        site.send(site.distributions[0], FIRST_TOKEN);
      },
    ],
    [
      "at a new gate that has no room beside its unknown values",
      ["reconcile --force"],
      async ({ site, simulator }) => {
        simulator.dynamoDb.items.delete("rotate#journal");
        site.gates[0].set(["one", "two", "three"]);
      },
    ],
  ])("%s is named first, and the commands that it gives end it", async (_, commands, cause) => {
    const context = await seen({ gates: ALB });
    const { clock, invoke, finish, refusals } = context;
    await cause(context);
    await clock.advance(10 * MINUTE);
    const [{ code, message }] = (await invoke(STATUS)).findings;
    const given = [...message.matchAll(/"originlock ([^"]+)"/g)].map(([, command]) => command);
    expect([code, given]).toEqual(["cloudfront-refused", commands]);
    expect(refusals(clock.now() - SECOND)).not.toEqual([]);
    for (const command of given) await finish(EVENTS[command]);
    await clock.advance(10 * MINUTE);
    expect(refusals(clock.now() - SECOND)).toEqual([]);
  });

  test("comes first in an error too", async () => {
    const { site, invoke, failAlways } = await seen({ gates: ALB });
    site.gates[0].set(["stranger"]);
    failAlways(/ModifyRule/);
    await expect(invoke(RECONCILE)).rejects.toThrow(/^CloudFront is being refused.*put right.*ModifyRule/);
  });

  test("of a cut is named until CloudFront has deployed", async () => {
    const { runFor, finish } = await seen();
    expect(codesOf(await runFor(0, CUT))).toEqual(["cloudfront-refused"]);
    expect(codesOf(await finish())).toEqual([]);
  });
});

test("a stale read of AWSCURRENT, which lacks the later versions too, brings no old token back", async () => {
  const { site, clock, gateway, runFor, finish, expectOneToken } = await seen({ gates: ALB });
  for (const value of ["ByHand1", "ByHand2"]) {
    await clock.advance(SECOND);
    site.secret.put(value);
    await runFor(0, RECONCILE);
  }
  const stop = gateway.intercept(({ action }) =>
    action.startsWith("secretsmanager") ? { staleBy: 30 * SECOND } : undefined,
  );
  await runFor(0, RECONCILE);
  stop();
  await finish();
  expect(expectOneToken()).toBe("ByHand2");
});
