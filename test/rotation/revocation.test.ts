import { describe, expect, test } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { ALB, EMERGENCY, RECONCILE, ROTATE, seen, setUp } from "./harness.ts";

const JOURNAL = "rotate#journal";
const everGiven = ({ gates }, from) =>
  gates.flatMap((gate) =>
    gate.history.versions.flatMap(({ writtenAt }, index) =>
      writtenAt > from ? gate.tokens(index).filter((token) => !gate.tokens(index - 1).includes(token)) : [],
    ),
  );

describe("B7: a revoked token stays revoked", () => {
  const LONG_OVERLAP = { timing: { overlapSeconds: 86_400 } };

  test.each([10, 100, 400].flatMap((seconds) => [FIRST_TOKEN, "FromAnotherSecret"].map((value) => [seconds, value])))(
    "when secretId changes %i s into the emergency, to a secret that holds %s",
    async (seconds, value) => {
      const { site, simulator, clock, runFor, reconfigure, finish, refusals, expectOneToken } =
        await seen(LONG_OVERLAP);
      await runFor(seconds, EMERGENCY);
      site.secret = simulator.secretsManager.create("other");
      site.secret.put(value);
      reconfigure({ secretId: "other" });
      const changedAt = clock.now();
      expect((await finish()).status).toBe("done");
      expect(clock.now() - changedAt).toBeLessThan(HOUR);
      expect([expectOneToken() === value, site.admits(FIRST_TOKEN), refusals()]).toEqual([false, false, []]);
    },
  );

  test("when secretId changes afterwards to a copy of it, which is held until a rotation", async () => {
    const { site, simulator, clock, reconfigure, finish, refusals, expectOneToken } = await seen();
    await finish(EMERGENCY);
    const from = clock.now();
    site.secret = simulator.secretsManager.create("other");
    site.secret.put(FIRST_TOKEN);
    reconfigure({ secretId: "other" });
    expect(await finish()).toMatchObject({ status: "held", findings: [{ code: "old-token-current" }] });
    await finish(ROTATE);
    expect([everGiven(site, from).includes(FIRST_TOKEN), expectOneToken() === FIRST_TOKEN, refusals()]).toEqual([
      false,
      false,
      [],
    ]);
  });

  const MOMENTS = [10, 100, 400, 800];
  test.each(
    ["deleted", "from a quiet day", "from a routine rotation"].flatMap((how) =>
      MOMENTS.map((seconds) => [how, seconds]),
    ),
  )("when the journal is %s, %i s into the emergency", async (how, seconds) => {
    const { site, simulator, clock, runFor, finish, refusals, expectOneToken } = await seen(LONG_OVERLAP);
    const { items } = simulator.dynamoDb;
    if (how === "from a routine rotation") await runFor(10, ROTATE);
    const [backup, superseded] = [items.get(JOURNAL), site.tokenAt("AWSPENDING")];
    await runFor(seconds, EMERGENCY);
    if (how === "deleted") items.delete(JOURNAL);
    else items.set(JOURNAL, backup);
    const from = clock.now();
    expect((await finish()).status).toBe("done");
    expect(clock.now() - from).toBeLessThan(HOUR);
    expect([FIRST_TOKEN, superseded]).not.toContain(expectOneToken());
    expect(refusals()).toEqual([]);

    site.send(site.distributions[0], FIRST_TOKEN);
    await finish();
    expect(everGiven(site, from).filter((token) => [FIRST_TOKEN, superseded].includes(token))).toEqual([]);
  });

  test("when the journal is from before the emergency, and a routine rotation has followed", async () => {
    const { site, simulator, clock, runFor, finish, refusals, expectOneToken } = await seen();
    const backup = simulator.dynamoDb.items.get(JOURNAL);
    await finish(EMERGENCY);
    await runFor(100, ROTATE);
    simulator.dynamoDb.items.set(JOURNAL, backup);
    const from = clock.now();
    await finish();
    expect(refusals()).toEqual([]);
    site.send(site.distributions[0], FIRST_TOKEN);
    await finish();
    expectOneToken();
    expect(everGiven(site, from)).toEqual([]);
  });
});

test("a deleted journal does not bring back an emergency that has ended", async () => {
  const { simulator, finish, writes, gateway } = await seen();
  await finish(EMERGENCY);
  simulator.dynamoDb.items.delete(JOURNAL);
  const from = gateway.calls.length;
  expect([(await finish()).status, writes(from)]).toEqual(["done", []]);
  expect((await finish(ROTATE)).report.history.map(({ detail }) => detail).join()).not.toContain("emergency");
});

test("an emergency revokes a token that is being sent, though no gate shows it any more", async () => {
  const { site, runFor, finish } = setUp({ gates: ALB });
  site.addDistribution("PREVIEW", FIRST_TOKEN);
  await finish(ROTATE);
  site.secret.put("ByHand");
  await runFor(100, RECONCILE);
  site.secret.put("ByHandAgain");
  await runFor(0, RECONCILE);
  site.gates[0].set([]);
  await finish(EMERGENCY);
  expect(site.admits(FIRST_TOKEN)).toBe(false);
});
