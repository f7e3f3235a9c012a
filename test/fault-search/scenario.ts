import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { Random } from "../../lib/simulator/random.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { Site } from "../../lib/simulator/site.ts";
import type { GateSpec } from "../../lib/simulator/site-gates.ts";

export const SETTLE = 75 * SECOND;
export const DRAIN = 60 * SECOND;
export const LEASE = 60 * SECOND;
const POLL = 60 * SECOND;
export const RECONCILE_EVERY = 5 * MINUTE;
export const STALEST_READ = 30 * SECOND;

/** A site, and the limits of the trouble that it will meet. */
export interface Scenario {
  seed: number;
  random: Random;
  simulator: Simulator;
  site: Site;
  overlap: number;
  longestDeployment: number;
  startsAt: number;
  troubleEndsAt: number;
  /** Whether anyone but the rotator writes to the site. Without that, no refusal has an excuse but cutTraffic. */
  hasDrift: boolean;
  /** Every eighth seed has stale reads and deaths throughout, and bursts of trouble close behind most of our writes. */
  isStorm: boolean;
  /** What happened, in order, for a replay. */
  timeline: { at: number; text: string }[];
  say(text: string): void;
}

function randomGate(random: Random, isAdoption: boolean): GateSpec {
  const elsewhere = random.chance(0.1);
  if (isAdoption) return { type: "waf-rule-group", startsAs: "count", elsewhere };
  return random.pick<GateSpec>([
    { type: "waf-rule-group", elsewhere },
    { type: "waf-web-acl", style: random.pick(["block", "allow"] as const), elsewhere },
    { type: "alb-rule", hosts: random.integer(1, 2), elsewhere },
    { type: "alb-rule", hosts: 3, elsewhere },
  ]);
}

export function buildScenario(seed: number): Scenario {
  const random = new Random(seed);
  const timing = { gateLag: random.integer(1, 75) * SECOND, flight: random.integer(1, 30) * SECOND };
  const simulator = new Simulator({ seed, timing });
  const overlap = random.pick([0, 0, 2, 10, 20]) * MINUTE;
  const isAdoption = random.chance(0.1);
  const probes = [
    { type: "site", url: "https://edge1.example.com/" },
    { type: "origin", url: "https://alb-1.us-east-1.elb.amazonaws.com/", host: "edge1.example.com" },
  ];
  const gates = Array.from({ length: random.integer(1, 3) }, () => randomGate(random, isAdoption));
  const site = new Site(simulator, {
    distributions: random.pick([1, 1, 2, 2, 3, 4, 5]),
    gates,
    sendsHeader: !isAdoption,
    secretKey: random.chance(0.2) ? "HEADERVALUE" : undefined,
    config: {
      timing: { overlapSeconds: overlap / SECOND, pollSeconds: POLL / SECOND },
      probes: random.chance(0.15) && !gates[0]?.elsewhere ? probes : [],
    },
  });
  site.rotate.timeout = random.pick([30 * SECOND, 2 * MINUTE, 5 * MINUTE, 15 * MINUTE]);
  const startsAt = simulator.clock.now();
  const timeline: Scenario["timeline"] = [];
  return {
    seed,
    random,
    simulator,
    site,
    overlap,
    longestDeployment: random.pick([1, 1, 3, 3, 3, 5, 5, 5, 15, 15, 30, 90]) * MINUTE,
    startsAt,
    troubleEndsAt: startsAt + random.pick([5, 15, 15, 30, 45]) * MINUTE,
    hasDrift: random.chance(0.6),
    isStorm: seed % 8 === 3,
    timeline,
    say: (text) => timeline.push({ at: simulator.clock.now(), text }),
  };
}
