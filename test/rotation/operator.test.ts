import { describe, expect, test } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { ALB, codesOf, EMERGENCY, RECONCILE, ROTATE, STATUS, setUp } from "./harness.ts";

const ROLLBACK = { action: "rollback" };
const PAUSE = { action: "pause" };

describe("rollback", () => {
  test.each([
    ["widen", 10],
    ["switch", 150],
    ["drain", 500],
  ])("in %s goes back to the old token, and a retry does not swap again", async (stage, seconds) => {
    const { site, runFor, finish, expectOneToken, refusals } = setUp({ timing: { overlapSeconds: 600 } });
    expect((await runFor(seconds, ROTATE)).report.stage).toBe(stage);
    await runFor(5, ROLLBACK);
    await finish(ROLLBACK);
    expect((await finish(ROLLBACK)).status).toBe("done");
    expect(expectOneToken()).toBe(FIRST_TOKEN);
    expect(site.tokenAt("AWSPENDING")).toBeUndefined();
    expect(refusals()).toEqual([]);
  });

  test("after an earlier rotation, abandons the new one without going back two", async () => {
    const { site, runFor, finish, expectOneToken } = setUp({ gates: ALB });
    await finish(ROTATE);
    const token = site.tokenAt("AWSCURRENT");
    await runFor(10, ROTATE);
    await finish(ROLLBACK);
    expect(expectOneToken()).toBe(token);
  });

  test.each([
    ["the old token is retired", (context) => context.finish(ROTATE), /no longer accepted/],
    ["an emergency is running", (context) => context.runFor(150, EMERGENCY), /revoked/],
    ["an emergency has run", (context) => context.finish(EMERGENCY), /revoked/],
    ["there was no rotation", () => {}, /no previous token/],
    [
      "the journal is lost",
      (context) => context.runFor(150, ROTATE).then(() => context.simulator.dynamoDb.items.delete("rotate#journal")),
      /no previous token/,
    ],
  ])("is refused, with nothing changed, when %s", async (_, prepare, reason) => {
    const context = setUp({ gates: ALB });
    await prepare(context);
    const from = context.gateway.calls.length;
    await expect(context.invoke(ROLLBACK)).rejects.toThrow(reason);
    expect(context.writes(from)).toEqual([]);
  });
});

describe("pause", () => {
  test("stops repairs and routine rotations until resume, and its age is a metric", async () => {
    const { site, clock, invoke, finish, writes, metrics, expectOneToken } = setUp();
    await invoke(PAUSE);
    site.gates[0].set([]);
    await clock.advance(25 * HOUR);
    await invoke(PAUSE);
    for (const event of [ROTATE, ROLLBACK, STATUS, RECONCILE]) {
      expect(await invoke(event)).toMatchObject({ status: "held", findings: [{ code: "paused" }] });
    }
    expect(writes()).toEqual([]);
    expect(metrics().PausedSeconds).toBeGreaterThan(86_400);
    expect(metrics().Held).toBe(0);
    await invoke({ action: "resume" });
    await finish();
    expect(expectOneToken()).toBe(FIRST_TOKEN);
    expect(metrics().PausedSeconds).toBe(0);
  });

  test("stops a rotation that another invocation is running", async () => {
    const { site, clock, invoke, gateway, writes, finish, expectOneToken } = setUp();
    const running = site.rotate.start(ROTATE);
    await clock.advance(30_000);
    await invoke(PAUSE);
    const from = gateway.calls.length;
    expect((await clock.run(running)).status).toBe("held");
    expect(writes(from)).toEqual([]);
    await invoke({ action: "resume" });
    await finish();
    expect(expectOneToken()).not.toBe(FIRST_TOKEN);
  });

  test("lets an emergency run to its end, and holds afterwards", async () => {
    const { invoke, runFor, finish, expectOneToken } = setUp();
    await invoke(PAUSE);
    await runFor(10, EMERGENCY);
    expect((await finish()).status).toBe("done");
    expect(expectOneToken()).not.toBe(FIRST_TOKEN);
    expect(codesOf(await invoke(RECONCILE))).toEqual(["paused"]);
  });

  test("works, and still ages, while a gate cannot be read", async () => {
    const { site, clock, invoke, metrics } = setUp();
    site.gates[1].set([]);
    expect((await invoke(PAUSE)).status).toBe("done");
    await clock.advance(HOUR);
    await expect(invoke(RECONCILE)).rejects.toThrow(/does not exist/);
    expect(metrics().PausedSeconds).toBeGreaterThanOrEqual(3600);
  });
});
