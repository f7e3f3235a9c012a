import { expect } from "vitest";
import { HOUR, MINUTE } from "../../lib/base/clock.ts";
import { publishFeed, rangesIn } from "../../lib/simulator/feed.ts";
import { addressSet, common, outside } from "./address-set.ts";
import { DAY, deploy } from "./deployment.ts";

const unique = (sets) => [...new Map(sets.map((set) => [String(set), set])).values()];

/**
 * Publishes each version at its time and checks, on every node at every moment, that what two successive versions share
 * is admitted and that nothing is admitted which no recent version lists.
 * `deliver(site, notification)` gets the version to the function; `tick(site)` is the schedule.
 */
export async function replay(versions, { service, ports, groups, config = {}, seed = 1, deliver, tick }) {
  const site = deploy({
    groups,
    seed,
    start: versions[0].time,
    target: { ports },
    config: { services: [service], ...config },
  });
  const { clock } = site;
  const retireAfter = (config.retireAfterSeconds ?? DAY / 1000) * 1000;
  let previous = [];
  let lingering = [];
  for (const [index, { body, time }] of versions.entries()) {
    await clock.advance(Math.max(0, time - clock.now()));
    const from = clock.now();
    const ranges = rangesIn(body, service);
    const published = addressSet(ranges);
    lingering = [...new Set([...lingering, ...ranges])];
    const context = {
      isUnchanged: String(published) === String(previous),
      isSettled: lingering.length === new Set(ranges).size,
    };
    await deliver(site, publishFeed(site.simulator, body), context);
    await clock.advance(MINUTE);
    const admittedNow = () => unique(ports.flatMap((port) => site.admittedSince(clock.now(), port)));
    for (const admitted of admittedNow()) expect(outside(published, admitted), `missing after ${time}`).toEqual([]);

    const isTimeToRetire = (versions[index + 1]?.time ?? Number.POSITIVE_INFINITY) > clock.now() + retireAfter + HOUR;
    if (isTimeToRetire) {
      await clock.advance(retireAfter);
      if (!context.isSettled || !context.isUnchanged) await tick(site);
      await clock.advance(MINUTE);
      expect(admittedNow(), `left over after ${time}`).toEqual([published]);
    }
    const [shared, recent] = [common(previous, published), addressSet(lingering)];
    for (const admitted of unique(ports.flatMap((port) => site.admittedSince(from, port)))) {
      expect(outside(shared, admitted), `uncovered during ${time}`).toEqual([]);
      expect(outside(admitted, recent), `let in during ${time}`).toEqual([]);
    }
    if (isTimeToRetire) lingering = [...new Set(ranges)];
    previous = published;
  }
  return site;
}
