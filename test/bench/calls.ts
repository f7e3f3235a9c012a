import { HOUR, MINUTE } from "../../lib/base/clock.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { FIRST_TOKEN, Site } from "../../lib/simulator/site.ts";
import { addApp } from "../../lib/simulator/site-gates.ts";
import { deploy, separate } from "../ranges/deployment.ts";
import { figure } from "./figure.ts";

function* idleFigures(name, calls, resources) {
  const outside = calls.filter(({ action }) => !action.startsWith("dynamodb:"));
  yield figure(`${name}: reads`, outside.filter(({ isWrite }) => !isWrite).length, resources, "", 1);
  yield figure(`${name}: writes outside our table`, outside.filter(({ isWrite }) => isWrite).length, 0, "", 1);
}

export async function* idleReconciles() {
  const simulator = new Simulator();
  const site = new Site(simulator, { distributions: 5 });
  await site.rotate.invoke({ action: "rotate", emergency: true });
  await simulator.clock.advance(10 * MINUTE);
  // The first tidies the journal.
  await site.rotate.invoke({ action: "reconcile" });
  simulator.gateway.calls.length = 0;
  await site.rotate.invoke({ action: "reconcile" });
  // The account's list of distributions and the secret are resources too.
  yield* idleFigures("rotate", simulator.gateway.calls, site.distributions.length + site.gates.length + 2);
  // Release 0.1.0 also read the configuration and the journal, and took and released the lease.
  yield figure("rotate: all calls, against release 0.1.0", simulator.gateway.calls.length, 14, "", 1);

  const listening = new Site(new Simulator(), { gates: [{ type: "alb-listener" }] });
  const { elb, gateway } = listening.simulator;
  for (let app = 0; app < 98; app++) addApp(listening.simulator, listening.gates[0], `app-${app}`, FIRST_TOKEN);
  await listening.rotate.invoke({ action: "reconcile" });
  for (const [size, pages] of [
    [400, 1],
    [25, 4],
  ]) {
    elb.largestPage = size;
    gateway.calls.length = 0;
    await listening.rotate.invoke({ action: "reconcile" });
    const reads = gateway.calls.filter(({ action }) => action.startsWith("elasticloadbalancing")).length;
    yield figure(`a listener of 100 rules: reads, against pages of ${size}`, reads, pages, "", 1);
  }

  const ranges = deploy({ groups: 3 });
  await ranges.sync(separate(150));
  await ranges.clock.advance(HOUR);
  ranges.takeCalls();
  await ranges.reconcile();
  yield* idleFigures("sync-ranges", ranges.takeCalls(), ranges.groups.length);
}

export async function* rangeWrites() {
  for (const [groupCount, count] of [
    [1, 45],
    [4, 180],
  ]) {
    const ranges = deploy({ groups: groupCount });
    const { groups, clock, sync, reconcile } = ranges;
    await sync(separate(count));
    await clock.advance(HOUR);
    ranges.takeWrites();
    const before = groups.map(({ rules }) => rules.map(({ cidr }) => cidr));
    await sync([...separate(count).filter((_, index) => index % 9 > 0), ...separate(10, count)]);
    await clock.advance(25 * HOUR);
    await reconcile();
    const changes = groups.flatMap(({ rules }, index) => {
      const [old, now] = [before[index], rules.map(({ cidr }) => cidr)];
      return [now.some((cidr) => !old.includes(cidr)), old.some((cidr) => !now.includes(cidr))].filter(Boolean);
    });
    yield figure(
      `${count} ranges in ${groupCount}: a ninth go and 10 come`,
      ranges.takeWrites().length,
      changes.length,
      "",
      1,
    );
  }
}
