import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { describe, expect, test } from "vitest";
import { HOUR, MINUTE } from "../../lib/base/clock.ts";
import { defineProgram } from "../../lib/cli/program.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { momentsOf, recordedMoments } from "./moments.ts";
import { commandsOf, deployBoth, playEvents, RANGES } from "./world.ts";

const RECONCILE = { action: "reconcile" };
const STATUS = { action: "status" };
const STAGES = ["mint", "widen", "promote", "switch", "drain", "retire"];
const releases = readdirSync(import.meta.dirname).filter((name) => /^\d/.test(name));

/** The recording with this site's ids, which the simulator makes up, in place of its own. */
const renamed = (recording, pairs) =>
  JSON.parse(pairs.reduce((text, [from, to]) => text.replaceAll(from, to), JSON.stringify(recording)));

async function restoreRotation(recording) {
  const { simulator, site } = deployBoth(recording.now - MINUTE);
  const { timing, dynamoDb } = simulator;
  const stored = renamed(
    recording,
    recording.gates.map(({ arn }, index) => [arn, site.gates[index].arn]),
  );
  const usual = { ...timing };
  Object.assign(timing, { gateLag: 0, deployment: 0 });
  for (const [index, { tokens }] of stored.gates.entries()) site.gates[index].set(tokens);
  // What was deployed was so a while ago, and no request with an earlier token is still on its way.
  for (const [index, { token, isDeployed, replaces = FIRST_TOKEN }] of stored.distributions.entries()) {
    site.send(site.distributions[index], isDeployed ? token : replaces);
  }
  Object.assign(timing, usual);
  await simulator.clock.advance(MINUTE);
  site.secret.history.write(stored.secret, stored.now, 0, simulator.random);
  for (const [index, { token, isDeployed }] of stored.distributions.entries()) {
    if (!isDeployed) site.send(site.distributions[index], token);
  }
  for (const [key, item] of Object.entries(stored.items)) dynamoDb.items.set(key, item);
  return { simulator, site, stored };
}

describe.each(releases)("what release %s", (release) => {
  const read = (name) => JSON.parse(readFileSync(join(import.meta.dirname, release, `${name}.json`), "utf8"));
  const samples = read("events");
  const moments = recordedMoments(join(import.meta.dirname, release));

  test.each(samples)("answered to the $name event $file is still answered", async (sample) => {
    const { status, actions, shape, metrics } = sample.answer;
    expect(await playEvents(sample, samples)).toEqual({
      status,
      actions,
      shape: expect.arrayContaining(shape),
      metrics: expect.arrayContaining(metrics),
    });
  });

  test("had for commands and flags is still there, with the same defaults", () => {
    expect(commandsOf(defineProgram(new Command(), async () => {}))).toMatchObject(read("commands"));
  });

  test("stored was recorded at every moment, and in every stage", () => {
    expect(Object.keys(moments).sort()).toEqual(Object.keys(momentsOf(release)).sort());
    for (const kind of ["routine", "emergency"]) {
      const reports = Object.values(moments).flatMap(({ report }) => (report.rotation.kind === kind ? report : []));
      expect(new Set(reports.map(({ stage }) => stage))).toEqual(new Set(STAGES));
    }
  });

  test.each(Object.entries(moments))("stored in %s opens whole, and is finished", async (_, recording) => {
    const { simulator, site, stored } = await restoreRotation(recording);
    const { clock, traffic, timing, dynamoDb } = simulator;
    const { at: _at, token, history, ...report } = stored.report;
    // Since 0.2.0 a cut goes on with its token ahead of AWSCURRENT, and status says so.
    const isAheadToday = release === "0.1.0" && report.rotation.cutTraffic && report.stage === "widen";
    expect((await site.rotate.invoke(STATUS)).report).toMatchObject({
      ...report,
      // These journals have no ETags, so one more drain shows that nothing else is being sent.
      ...(report.stage === "retire" && { stage: "drain" }),
      ...(!isAheadToday && { history, token: { hash: token.hash } }),
    });
    // Only a pause of all stops an emergency.
    if (report.pausedSince && (report.pausesAll || report.rotation.kind !== "emergency")) {
      expect(await site.rotate.invoke(RECONCILE)).toMatchObject({ status: "held", steps: [] });
      await site.rotate.invoke({ action: "resume" });
    }
    let result = await site.rotate.invoke(RECONCILE);
    while (result.report?.stage !== "idle" && clock.now() < stored.now + 3 * HOUR) {
      await clock.advance(15 * MINUTE);
      result = await site.rotate.invoke(RECONCILE);
    }
    expect(result.report).not.toHaveProperty("rotation");
    expect(result.status).toBe("done");
    await clock.advance(timing.gateLag);

    const [minted, ...others] = Object.values(site.secret.state.values).slice(1);
    const [kept, dropped] =
      report.rotation.kind === "rollback" ? [FIRST_TOKEN, minted.text] : [minted.text, FIRST_TOKEN];
    expect([site.tokenAt("AWSCURRENT"), others]).toEqual([kept, []]);
    expect(site.gates.map((gate) => gate.tokens())).toEqual(site.gates.map(() => [kept]));
    expect(site.distributions.map((one) => site.sentBy(one))).toEqual(site.distributions.map(() => [kept]));
    expect([site.admits(kept), site.admits(dropped)]).toEqual([true, false]);
    const refused = [...traffic.exhaustive(stored.now, clock.now())].filter(({ verdict }) => verdict !== "served");
    expect(refused.length > 0).toBe(report.rotation.cutTraffic);
    // A cut's outage lasts for one deployment, after the lease of a function that died has run out.
    const outageEndsAt =
      stored.now + (stored.items["rotate#lease"] ? 2 * MINUTE : 0) + timing.deployment + timing.flight;
    expect([...traffic.exhaustive(outageEndsAt, clock.now())].filter(({ verdict }) => verdict !== "served")).toEqual(
      [],
    );
    const [before, after] = [stored.items["rotate#journal"], dynamoDb.items.get("rotate#journal")].map(({ json }) =>
      JSON.parse(json.S),
    );
    expect(after).toMatchObject({ revoked: before.revoked, requestIds: ["stored"] });
    expect(after.history.slice(0, before.history.length)).toEqual(before.history);
  });

  test("stored in a paused sync opens whole, and its retiring rule goes when it is due", async () => {
    const recording = read("sync");
    const { simulator, sync, group, publish } = deployBoth(recording.now);
    const stored = renamed(recording, [[recording.group.id, group.id]]);
    group.history.write(stored.group.rules, stored.now, 0, simulator.random);
    for (const [key, item] of Object.entries(stored.items)) simulator.dynamoDb.items.set(key, item);
    publish(RANGES.slice(1));
    const { at: _at, feed: _feed, ...report } = stored.report;
    expect((await sync.invoke(STATUS)).report).toMatchObject(report);
    expect(await sync.invoke(RECONCILE)).toMatchObject({ status: "held", steps: [] });

    await sync.invoke({ action: "resume" });
    await simulator.clock.advance(23 * HOUR);
    expect((await sync.invoke(RECONCILE)).steps).toEqual([]);
    await simulator.clock.advance(HOUR);
    expect((await sync.invoke(RECONCILE)).steps).toMatchObject([{ action: "remove", cidr: RANGES[0] }]);
  });
});
