import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { everywhereAt } from "../../lib/simulator/replicated.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { FIRST_TOKEN, Site } from "../../lib/simulator/site.ts";
import { tokenRule } from "../../lib/simulator/site-gates.ts";
import { figure } from "./figure.ts";

const SETTLE_AND_DRAIN = 75 + 60;

/** With the defaults, and the five-minute reconcile running beside it as it does in a deployment. */
async function emergency(minutes, spec, pickVictim = (_site) => undefined, prepare = (_simulator) => {}) {
  const simulator = new Simulator({ timing: { deployment: minutes * MINUTE } });
  const site = new Site(simulator, spec);
  const { clock, gateway, timing } = simulator;
  prepare(simulator);
  await site.rotate.invoke({ action: "reconcile" });
  await clock.advance(2.5 * MINUTE);
  const victim = pickVictim(site);
  victim?.delete();
  const gates = site.gates.filter((gate) => gate !== victim);
  const [calledAt, callsBefore] = [clock.now(), gateway.calls.length];
  const running = [site.rotate.start({ action: "rotate", emergency: true })];
  await clock.advance(2.5 * MINUTE);
  while (gates.some((gate) => gate.tokens().includes(FIRST_TOKEN))) {
    running.push(site.rotate.start({ action: "reconcile" }));
    await clock.advance(5 * MINUTE);
  }
  await clock.run(Promise.all([...running, clock.sleep(timing.gateLag)]));

  const diedAt = Math.max(...gates.map(({ history }) => everywhereAt(history.latest)));
  if (!site.admits(FIRST_TOKEN, diedAt - 1) || site.admits(FIRST_TOKEN, diedAt))
    throw new Error("The token died at another time.");
  const refused = [...simulator.traffic.steady(calledAt, clock.now(), MINUTE)].filter(
    ({ verdict, loadBalancer }) => verdict !== "served" && loadBalancer !== victim?.loadBalancer,
  );
  if (refused.length > 0) throw new Error("Requests were refused.");
  const floor = SETTLE_AND_DRAIN + (timing.deployment + timing.gateLag) / SECOND;
  const read = new Set(
    gateway.calls.flatMap(({ action, resources, error }) => (/wafv2:Get/.test(action) && !error ? resources : [])),
  );
  return {
    documentsRead: read.size,
    seconds: (diedAt - calledAt) / SECOND,
    floor,
    calls: gateway.calls.length - callsBefore,
  };
}

export async function* smallEmergencies() {
  for (const minutes of [3, 5, 15]) {
    const { seconds, floor } = await emergency(minutes, {});
    yield figure(`deployments of ${minutes} min`, seconds, floor, "s", 1.05);
  }
}

export async function* emergenciesWithOneGone() {
  const victims = {
    "a rule group": ({ gates }) => gates[0],
    "a web ACL": ({ gates }) => gates[1],
    "a listener rule": ({ gates }) => gates[2],
    "a distribution": ({ distributions }) => distributions[1],
  };
  for (const [name, pick] of Object.entries(victims)) {
    for (const minutes of [3, 5, 15]) {
      const { seconds, floor } = await emergency(minutes, {}, pick);
      yield figure(`${name} gone, deployments of ${minutes} min`, seconds, floor, "s", 1.05);
    }
  }
}

/** Other people's, with rule groups of their own, until the region has 50 web ACLs and 20 load balancers. */
function crowd({ waf, elb }) {
  const Rules = [tokenRule(["theirs"], "Block")];
  const count = (kind) => [...waf.entities.keys()].filter((arn) => arn.includes(`/${kind}/`)).length;
  while (count("webacl") < 50) waf.create("WebACL", "theirs", { Rules });
  while (count("rulegroup") < 50) waf.create("RuleGroup", "theirs", { Rules });
  while (elb.loadBalancers.length < 20) {
    const loadBalancer = elb.create(`theirs-${elb.loadBalancers.length}`);
    for (let rule = 0; rule < 20; rule++) loadBalancer.addRule({ Conditions: [], Actions: [] });
  }
}

export async function* emergenciesInACrowd() {
  for (const minutes of [3, 5, 15]) {
    const { seconds, floor } = await emergency(minutes, {}, undefined, crowd);
    yield figure(`deployments of ${minutes} min`, seconds, floor, "s", 1.05);
  }
  const [searching, not] = await Promise.all(
    [true, false].map((discoverChecks) => emergency(5, { config: { discoverChecks } }, undefined, crowd)),
  );
  if (searching.documentsRead !== 100) throw new Error("The search did not read everything.");
  yield figure("against the same with no search", searching.seconds, not.seconds, "s", 1.005);
}

const KINDS = [{ type: "waf-rule-group" }, { type: "waf-web-acl" }, { type: "alb-rule" }];

const mixed = (count) => Array.from({ length: count }, (_, index) => KINDS[index % 3]);

export async function* largeEmergencies() {
  // The first write of each kind is free. WAF takes 1 a second of each action, and ELB 20 at once.
  const layouts = [
    ["mixed gates", mixed(20), 6],
    ["20 rule groups", Array(20).fill(KINDS[0]), 19],
  ];
  for (const [name, gates, secondsForGates] of layouts) {
    for (const minutes of [3, 5, 15]) {
      const { seconds, floor } = await emergency(minutes, { distributions: 100, gates });
      yield figure(`${name}, deployments of ${minutes} min`, seconds, floor + 99 + 2 * secondsForGates, "s", 1.1);
    }
  }
  const half = await emergency(5, { distributions: 50, gates: mixed(10) });
  const whole = await emergency(5, { distributions: 100, gates: mixed(20) });
  yield figure("calls, against twice those of half the size", whole.calls, 2 * half.calls, "", 1.1);
}

/** From the call until the first gate is written, for a cut that comes this long after a routine rotation's promotion. */
async function cutBehindSwitch(gates, delay) {
  const simulator = new Simulator();
  const site = new Site(simulator, { distributions: 100, gates });
  const { clock } = simulator;
  site.rotate.start({ action: "rotate" });
  while (site.tokenAt("AWSCURRENT") === FIRST_TOKEN) await clock.advance(100);
  await clock.advance(delay);
  const calledAt = clock.now();
  site.rotate.start({ action: "rotate", emergency: true, cutTraffic: true });
  while (site.gates.every((gate) => gate.tokens().includes(FIRST_TOKEN))) await clock.advance(50);
  return (clock.now() - calledAt) / SECOND;
}

export async function* cutsBehindASwitch() {
  for (const count of [3, 20]) {
    const times = [];
    for (const delay of [0, 2000, 4500, 5000, 30_000, 30_250, 30_500, 30_750, 100_000])
      times.push(await cutBehindSwitch(mixed(count), delay));
    yield figure(`${count} gates: the worst of ${times.length} moments`, Math.max(...times), 5, "s", 1);
  }
}
