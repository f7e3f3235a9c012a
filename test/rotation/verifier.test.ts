import { describe, expect, test } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { parseRotationConfig } from "../../lib/rotation/config.ts";
import { ACCOUNT, REGION } from "../../lib/simulator/api.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { createGate } from "../../lib/simulator/site-gates.ts";
import { digestOf } from "../../lib/simulator/traffic/verifier.ts";
import { CUT, codesOf, EMERGENCY, FORCE, RECONCILE, ROTATE, seen, setUp } from "./harness.ts";

const VERIFIER = { type: "verifier" };
const ALONE = { gates: [VERIFIER] };
const KEY = "verifier#alb-1";
const itemIn = ({ dynamoDb }) => JSON.parse(dynamoDb.items.get(KEY).json.S);
const store = ({ dynamoDb }, json) => dynamoDb.write(KEY, { pk: { S: KEY }, json });
const edit = (simulator, change) => store(simulator, { S: JSON.stringify({ ...itemIn(simulator), ...change }) });

describe.each([
  ["alone", [VERIFIER]],
  ["beside other gates", [VERIFIER, { type: "alb-rule" }, { type: "waf-rule-group" }, VERIFIER]],
])("a verifier %s", (_, gates) => {
  test.each([ROTATE, EMERGENCY, CUT])("ends %j with one digest and no token in the table", async (event) => {
    const { simulator, gateway, finish, refusals, expectOneToken } = setUp({ gates });
    expect(await finish(event)).toMatchObject({ status: "done", findings: [] });
    const token = expectOneToken();
    expect(token).not.toBe(FIRST_TOKEN);
    expect(itemIn(simulator)).toEqual({
      format: 1,
      headerName: "x-origin-token",
      mode: "block",
      maxAgeSeconds: 30,
      sha256: [digestOf(token)],
    });
    expect(refusals().length > 0).toBe(event === CUT);
    const written = gateway.calls
      .filter(({ action }) => action === "dynamodb:PutItem")
      .map(({ request }) => request.body);
    expect(written.join()).not.toMatch(new RegExp(`${token}|${FIRST_TOKEN}`));
  });
});

test("a new item counts until every distribution is deployed with the token", async () => {
  const { simulator, runFor, finish, refusals, expectOneToken, clock } = setUp({ ...ALONE, sendsHeader: false });
  simulator.dynamoDb.write(KEY, undefined);
  await runFor(5, RECONCILE);
  expect(itemIn(simulator).mode).toBe("count");
  const usableAt = clock.now() + 30_000;
  await finish();
  expectOneToken();
  expect(refusals(usableAt)).toEqual([]);
});

test.each([
  ["deleted", (simulator) => simulator.dynamoDb.write(KEY, undefined)],
  ["deleted with the journal", ({ dynamoDb }) => [KEY, "rotate#journal"].map((key) => dynamoDb.write(key, undefined))],
  ["not JSON", (simulator) => store(simulator, { S: "{" })],
  ["of another type", (simulator) => store(simulator, { N: "1" })],
  ["without its attribute", (simulator) => store(simulator, undefined)],
  [
    "wrong in the end of a digest",
    (simulator) => edit(simulator, { sha256: [digestOf(FIRST_TOKEN).replace(/.{8}$/, "00000000")] }),
  ],
  ["for another header", (simulator) => edit(simulator, { headerName: "x-other" })],
  ["with a longer age", (simulator) => edit(simulator, { maxAgeSeconds: 86_400 })],
  ["left counting", (simulator) => edit(simulator, { mode: "count" })],
])("an item that is %s is put right by one write", async (_, damage) => {
  const { simulator, invoke } = await seen(ALONE);
  const whole = itemIn(simulator);
  damage(simulator);
  expect((await invoke({ ...RECONCILE, dryRun: true })).steps).toHaveLength(1);
  expect((await invoke(RECONCILE)).steps).toHaveLength(1);
  expect(itemIn(simulator)).toEqual(whole);
});

test("an item of a later format is never overwritten", async () => {
  const { simulator, invoke } = await seen(ALONE);
  edit(simulator, { format: 2 });
  await expect(invoke(ROTATE)).rejects.toThrow("later format");
  expect(itemIn(simulator).format).toBe(2);
});

test("a change between the read and the write is not written over", async () => {
  const { simulator, gateway, finish, expectOneToken } = await seen(ALONE);
  const stop = gateway.intercept(({ isWrite, request }) => {
    if (!isWrite || !request.body.includes(`"${KEY}"`)) return;
    stop();
    edit(simulator, { mode: "count" });
  });
  await finish(ROTATE);
  expect(gateway.calls.filter(({ error, request }) => error && request.body.includes(`"${KEY}"`))).toHaveLength(1);
  expectOneToken();
});

test("a token that only the edges still have keeps its digest", async () => {
  const { site, runFor, finish, refusals, clock, simulator } = await seen({ ...ALONE, distributions: 1 });
  site.gates[0].set([FIRST_TOKEN, "a0strangers0token"]);
  await clock.advance(MINUTE);
  site.send(site.distributions[0], "a0strangers0token");
  await runFor(5, RECONCILE);
  await runFor(5, ROTATE);
  expect(itemIn(simulator).sha256).toContain(digestOf("a0strangers0token"));
  await finish();
  expect(refusals()).toEqual([]);
});

test("an item that cannot be written stops only itself, and an emergency names it and can be forced", async () => {
  const { site, gateway, finish, admitting } = await seen({ gates: [VERIFIER, { type: "alb-rule" }] });
  gateway.intercept(({ isWrite, request }) =>
    isWrite && request.body.includes(`"${KEY}"`) ? { fail: "denied" } : undefined,
  );
  expect(await finish(EMERGENCY)).toMatchObject({ status: "held", findings: [{ code: "unreachable", resource: KEY }] });
  expect(site.gates[1].tokens()).toHaveLength(2);
  await finish(FORCE);
  expect(await admitting(FIRST_TOKEN)).toEqual([true, false]);
});

test("with only a verifier, a rule that nobody listed is still found", async () => {
  const { simulator, finish } = await seen(ALONE);
  createGate(simulator, { type: "alb-rule" }, "forgotten", { account: ACCOUNT, region: REGION }, FIRST_TOKEN);
  expect(codesOf(await finish(ROTATE))).toEqual(["unlisted-check"]);
});

describe("its age", () => {
  const gate = { type: "verifier", name: "app" };
  const config = { secretId: "s", distributions: [{ id: "E1" }] };

  test("may not exceed the settle", () => {
    expect(() => parseRotationConfig({ ...config, gates: [{ ...gate, maxAgeSeconds: 76 }] })).toThrow(
      "gates[0].maxAgeSeconds must be at most timing.settleSeconds, 75",
    );
  });

  test("is by default 30 s, or a shorter settle", async () => {
    const { simulator, invoke } = setUp({
      ...ALONE,
      timing: { settleSeconds: 10 },
      config: { gates: [{ ...gate, name: "alb-1" }] },
    });
    await invoke(RECONCILE);
    expect(itemIn(simulator).maxAgeSeconds).toBe(10);
  });
});
