import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { describe, expect, test } from "vitest";
import { HOUR, MINUTE } from "../../lib/base/clock.ts";
import { defineProgram } from "../../lib/cli/program.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { commandsOf, deployBoth, playEvents, RANGES } from "./world.ts";

const RECONCILE = { action: "reconcile" };
const STATUS = { action: "status" };
const releases = readdirSync(import.meta.dirname).filter((name) => /^\d/.test(name));

/** The recording with this site's ids, which the simulator makes up, in place of its own. */
const renamed = (recording, pairs) =>
  JSON.parse(pairs.reduce((text, [from, to]) => text.replaceAll(from, to), JSON.stringify(recording)));

function restoreRotation(recording) {
  const { simulator, site } = deployBoth(recording.now);
  const { timing, dynamoDb } = simulator;
  const stored = renamed(
    recording,
    recording.gates.map(({ arn }, index) => [arn, site.gates[index].arn]),
  );
  const usual = { ...timing };
  timing.gateLag = 0;
  site.secret.history.write(stored.secret, stored.now, 0, simulator.random);
  for (const [index, { tokens }] of stored.gates.entries()) site.gates[index].set(tokens);
  for (const [index, { token, isDeployed }] of stored.distributions.entries()) {
    timing.deployment = isDeployed ? 0 : usual.deployment;
    site.send(site.distributions[index], token);
  }
  Object.assign(timing, usual);
  for (const [key, item] of Object.entries(stored.items)) dynamoDb.items.set(key, item);
  return { simulator, site, stored };
}

describe.each(releases)("what release %s", (release) => {
  const read = (name) => JSON.parse(readFileSync(join(import.meta.dirname, release, `${name}.json`), "utf8"));
  const samples = read("events");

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

  test.each(Object.entries(read("rotations")))("stored in %s opens whole, and is finished", async (_, recording) => {
    const { simulator, site, stored } = restoreRotation(recording);
    const { clock, traffic, timing, dynamoDb } = simulator;
    const { at: _at, token, ...report } = stored.report;
    expect((await site.rotate.invoke(STATUS)).report).toMatchObject({ ...report, token: { hash: token.hash } });
    if (report.pausedSince) {
      expect(await site.rotate.invoke(RECONCILE)).toMatchObject({ status: "held", steps: [] });
      await site.rotate.invoke({ action: "resume" });
    }
    while ((await site.rotate.invoke(RECONCILE)).status !== "done" && clock.now() < stored.now + 2 * HOUR) {
      await clock.advance(5 * MINUTE);
    }
    await clock.advance(timing.gateLag);

    const [minted, ...others] = Object.values(site.secret.state.values).slice(1);
    expect([site.tokenAt("AWSCURRENT"), others]).toEqual([minted.text, []]);
    expect([site.admits(minted.text), site.admits(FIRST_TOKEN)]).toEqual([true, false]);
    const refused = [...traffic.exhaustive(stored.now, clock.now())].filter(({ verdict }) => verdict !== "served");
    expect(refused.length > 0).toBe(report.rotation.cutTraffic);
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
