import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { RECONCILE, ROTATE, setUp } from "../rotation/harness.ts";

const store = (simulator, json, revision = "r") =>
  simulator.dynamoDb.items.set("rotate#journal", { json: { S: json }, revision: { S: revision } });

test.each([
  ['{"format":2}', /format 2, from a later release/],
  ['{"format":1}', /damaged\. Delete the item/],
  ["{", /damaged\. Delete the item/],
])("the journal %s is an error, and is left as it is", async (json, message) => {
  const { simulator, invoke, writes } = setUp();
  store(simulator, json);
  await expect(invoke(ROTATE)).rejects.toThrow(message);
  expect([simulator.dynamoDb.items.get("rotate#journal").json.S, writes()]).toEqual([json, []]);
});

test("a journal that someone else saved in the meantime is read again, not overwritten", async () => {
  const { simulator, invoke, before } = setUp();
  await invoke(RECONCILE);
  const paused = { ...JSON.parse(simulator.dynamoDb.items.get("rotate#journal").json.S), pausedSince: 1 };
  before("cloudfront:GetDistribution", () => void store(simulator, JSON.stringify(paused), "theirs"));
  expect((await invoke(ROTATE)).status).toBe("held");
});

// Never regenerate this file: it stands for what deployed functions have stored.
test("a stored journal of format 1 opens whole, and its rotation is finished", async () => {
  const json = readFileSync("test/reconciler/rotate-journal-format-1.json", "utf8");
  const { site, simulator, clock, invoke, finish, expectOneToken } = setUp({
    distributions: 1,
    gates: [{ type: "alb-rule" }],
  });
  const stored = JSON.parse(json);
  site.secret.put("secondtoken", ["AWSCURRENT"], stored.current.versionId);
  site.gates[0].set([FIRST_TOKEN, "secondtoken"]);
  site.send(site.distributions[0], "secondtoken");
  store(simulator, json);
  await clock.advance(100_000);
  const { report } = await invoke({ action: "status" });
  expect(report).toMatchObject({ stage: "switch", rotation: { kind: "emergency", requestIds: ["incident-42"] } });
  expect(report.history).toHaveLength(stored.history.length);
  await finish();
  expect(expectOneToken()).toBe("secondtoken");
  expect(JSON.parse(simulator.dynamoDb.items.get("rotate#journal").json.S)).toMatchObject({
    revoked: stored.revoked,
    requestIds: stored.requestIds,
  });
});
