import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import type { RotationResult } from "../../lib/rotation/report.ts";
import { createHandler } from "../../lib/rotation/run.ts";
import type { SimulatedFunction } from "../../lib/simulator/lambda.ts";
import { Random } from "../../lib/simulator/random.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { Site } from "../../lib/simulator/site.ts";
import type { GateSpec } from "../../lib/simulator/site-gates.ts";

export const SETTLE = 75 * SECOND;
export const DRAIN = 60 * SECOND;
export const LEASE = 60 * SECOND;
export const POLL = 60 * SECOND;
export const RECONCILE_EVERY = 5 * MINUTE;
export const STALEST_READ = 30 * SECOND;

/** A reconcile's own calls, and its turn at the lease. */
export const WORK = 20 * SECOND;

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
  /** Whether anyone but the rotator writes to the site. Without that, no refusal has an excuse but the operator's. */
  hasDrift: boolean;
  /** Every eighth seed has stale reads and deaths throughout, and bursts of trouble close behind most of our writes. */
  isStorm: boolean;
  /** In one seed of three, things break and stay broken until the operator acts. */
  hasBreakage: boolean;
  /** A second way to the rotator, on a machine whose clock is wrong. */
  laptop: SimulatedFunction<RotationResult> | undefined;
  /** What happened, in order, for a replay. */
  timeline: { at: number; text: string }[];
  say(text: string): void;
}

/** What a staged seed needs of its site. */
export interface StagedSite {
  distributions: number;
  overlapMinutes?: number;
  hasProbes?: boolean;
  laptopSkew?: number;
  gates?: GateSpec[];
}

const EVERY_GATE: GateSpec[] = [
  { type: "waf-rule-group" },
  { type: "waf-web-acl", style: "block" },
  { type: "alb-rule" },
];

function randomGate(random: Random, isAdoption: boolean): GateSpec {
  const elsewhere = random.chance(0.1);
  if (isAdoption) return { type: "waf-rule-group", startsAs: "count", elsewhere };
  return random.pick<GateSpec>([
    { type: "waf-rule-group", elsewhere },
    { type: "waf-web-acl", style: random.pick(["block", "allow"] as const), elsewhere },
    { type: "alb-rule", hosts: random.integer(1, 2), elsewhere },
    { type: "alb-rule", hosts: 3, elsewhere },
    { type: "alb-listener", elsewhere },
    { type: random.pick(["waf-web-acl", "waf-rule-group"] as const), everyPlace: true, elsewhere },
  ]);
}

export function buildScenario(seed: number, staged?: StagedSite): Scenario {
  const random = new Random(seed);
  const hasSkew = random.chance(0.15) || staged?.laptopSkew !== undefined;
  // AWS's dates have whole seconds, so a corrected clock can still be a second out, each way.
  const timing = { gateLag: random.integer(1, hasSkew ? 72 : 75) * SECOND, flight: random.integer(1, 30) * SECOND };
  const simulator = new Simulator({ seed, timing });
  const overlap = (staged?.overlapMinutes ?? random.pick([0, 0, 2, 10, 20])) * MINUTE;
  const isAdoption = !staged && random.chance(0.1);
  const probes = [
    { type: "site", url: "https://edge1.example.com/" },
    { type: "origin", url: "https://alb-1.us-east-1.elb.amazonaws.com/", host: "edge1.example.com" },
  ];
  const gates = staged
    ? (staged.gates ?? EVERY_GATE)
    : Array.from({ length: random.integer(1, 3) }, () => randomGate(random, isAdoption));
  if (!staged && seed % 5 === 3)
    gates[Math.floor(seed / 5) % gates.length] = {
      type: "verifier",
      startsAs: isAdoption ? "count" : "block",
      elsewhere: false,
    };
  const site = new Site(simulator, {
    distributions: staged?.distributions ?? random.pick([1, 1, 2, 2, 3, 4, 5]),
    otherHeaders: { "x-service": "web" },
    gates,
    sendsHeader: !isAdoption,
    secretKey: random.chance(0.2) ? "HEADERVALUE" : undefined,
    config: {
      timing: { overlapSeconds: overlap / SECOND, pollSeconds: POLL / SECOND },
      probes: (staged ? staged.hasProbes : random.chance(0.15) && !gates[0]?.elsewhere) ? probes : [],
    },
  });
  site.rotate.timeout = staged ? 15 * MINUTE : random.pick([30 * SECOND, 2 * MINUTE, 5 * MINUTE, 15 * MINUTE]);
  const laptop = hasSkew
    ? Object.assign(simulator.deploy("rotate", createHandler), {
        skew: staged?.laptopSkew ?? random.pick([-4, -1, 1, 4]) * MINUTE,
      })
    : undefined;
  const startsAt = simulator.clock.now();
  const timeline: Scenario["timeline"] = [];
  return {
    seed,
    random,
    simulator,
    site,
    overlap,
    longestDeployment: (staged ? 3 : random.pick([1, 1, 3, 3, 3, 5, 5, 5, 15, 15, 30, 90])) * MINUTE,
    startsAt,
    troubleEndsAt: startsAt + (staged ? 30 : random.pick([5, 15, 15, 30, 45])) * MINUTE,
    hasDrift: random.chance(0.6),
    isStorm: seed % 8 === 3,
    hasBreakage: seed % 3 === 2,
    laptop,
    timeline,
    say: (text) => timeline.push({ at: simulator.clock.now(), text }),
  };
}
