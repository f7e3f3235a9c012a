import { MINUTE, SECOND } from "../../base/clock.ts";
import { parseFile } from "../../ranges/feed/file.ts";
import { createHandler as createSync } from "../../ranges/run.ts";
import { edgeAddressesOf, makeFeed, publishFeed, rangesIn } from "../../simulator/feed.ts";
import { Simulator } from "../../simulator/simulator.ts";
import { Site } from "../../simulator/site.ts";
import { HEADER } from "../../simulator/site-gates.ts";
import { readRangeFile } from "../files/range-file.ts";
import { type DemoRotation, type Tally, tally, traceRotation } from "./trace.ts";

const RULES_PER_GROUP = 60;
const STRANGER = "203.0.113.66";

type Families = Record<"ipv4" | "ipv6", number>;

/** Every figure is counted from the simulator's record. Durations are in seconds. */
export interface DemoRun {
  site: { distributions: number; gates: string[]; deployment: number; gateLag: number };
  ranges: { source: string; listed: Families; rules: Families; groups: ({ id: string } & Families)[] };
  routine: DemoRotation;
  emergency: DemoRotation;
  /** Through CloudFront. */
  requests: Tally;
  /** Around CloudFront, at the end. */
  backDoors: ({ attempt: string } & Tally)[];
}

const families = (ranges: string[]): Families => {
  const ipv6 = ranges.filter((cidr) => cidr.includes(":")).length;
  return { ipv4: ranges.length - ipv6, ipv6 };
};

/** A range sync, a routine rotation and an emergency, by the real handlers on the simulator. */
export async function runDemo({ feedFile }: { feedFile?: string } = {}): Promise<DemoRun> {
  const given = feedFile === undefined ? undefined : await readRangeFile(feedFile);
  // The sync refuses a file from the future, so the simulation starts when the file was published.
  const simulator = new Simulator(given === undefined ? {} : { start: parseFile(given, []).syncToken * SECOND });
  const site = new Site(simulator);
  const feed = given ?? makeFeed(simulator.clock.now());
  const groups = await syncRanges(site, feed);

  const names = new Map<string, string>();
  const routine = await traceRotation(site, { action: "rotate" }, names);
  await simulator.clock.advance(10 * MINUTE);
  const leaked = site.tokenAt("AWSCURRENT") ?? "";
  const emergency = await traceRotation(site, { action: "rotate", emergency: true }, names);

  const { timing, traffic } = simulator;
  const attempt = (attempt: string, token?: string, address?: string) => {
    const headers: Record<string, string> = token ? { [HEADER]: token } : {};
    const request = { host: "edge1.example.com", headers, ...(address && { address }) };
    return { attempt, ...tally(site.gates.flatMap(({ loadBalancer }) => traffic.direct(loadBalancer, request))) };
  };
  const stages = [...routine.stages, ...emergency.stages];
  return {
    site: {
      distributions: site.distributions.length,
      gates: site.gates.map(({ spec }) => spec.type),
      deployment: timing.deployment / SECOND,
      gateLag: timing.gateLag / SECOND,
    },
    ranges: {
      source: feedFile ?? "a made-up range file",
      listed: families(rangesIn(feed)),
      rules: families(groups.flatMap(({ cidrs }) => cidrs)),
      groups: groups.map(({ id, cidrs }) => ({ id, ...families(cidrs) })),
    },
    routine,
    emergency,
    requests: {
      served: stages.reduce((sum, { served }) => sum + served, 0),
      refused: stages.reduce((sum, { refused }) => sum + refused, 0),
    },
    backDoors: [
      attempt("from a stranger's address, with the current token", site.tokenAt("AWSCURRENT"), STRANGER),
      attempt("through a stranger's distribution, with no token"),
      attempt("through a stranger's distribution, with the leaked token", leaked),
    ],
  };
}

/** Fills new groups and then attaches them, as the Terraform module does. */
async function syncRanges({ simulator, gates }: Site, feed: string) {
  const ranges = rangesIn(feed);
  const groups = Array.from({ length: Math.ceil(ranges.length / RULES_PER_GROUP) }, () => simulator.ec2.createGroup());
  const groupIds = groups.map(({ id }) => id);
  simulator.configure("sync-ranges", { targets: [{ type: "security-groups", groupIds }] });
  await simulator.deploy("sync-ranges", createSync).invoke(publishFeed(simulator, feed));
  await simulator.clock.advance(MINUTE);
  for (const { loadBalancer } of gates) loadBalancer.groupIds = groupIds;
  simulator.traffic.edgeAddresses = edgeAddressesOf(ranges);
  return groups.map(({ id, rules }) => ({ id, cidrs: rules.flatMap(({ cidr }) => cidr ?? []) }));
}
