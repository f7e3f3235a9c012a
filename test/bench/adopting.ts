import { gzipSync } from "node:zlib";
import { forecast } from "../../lib/ranges/plan/forecast.ts";
import { makeFeed, rangesIn } from "../../lib/simulator/feed.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { realFeed } from "../range-data.ts";
import { halves, many } from "../ranges/deployment.ts";
import { goal, NOW } from "../ranges/planning.ts";
import { measureBundle } from "./cpu-and-memory.ts";
import { figure, median } from "./figure.ts";

const MEGABYTE = 2 ** 20;
/** What a function of 256 MB, with a seventh of a core, can spend on a download. */
const DOWNLOAD_CPU = 20_000 / 7;

function planningCpu(published, entries, times) {
  const rules = entries.map((cidr) => ({ resource: "set", cidr, isMarked: false }));
  const limit = { ipv4: Math.max(rules.length, published.length) };
  const set = { id: "set", limit, rules, otherWeight: { ipv4: 0, ipv6: 0 }, isList: true, swapLimit: Infinity };
  const wanted = goal(published, { families: ["ipv4"], ports: [undefined], adopt: true, force: true, retireAfter: 0 });
  const before = process.cpuUsage();
  for (let run = 0; run < times; run++) forecast(wanted, [set], {}, NOW);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000 / times;
}

export function* planning() {
  const shapes = {
    "all published": (size) => [many(size), many(size)],
    "all merge, in a full set": (size) => [many(size / 2), many(size / 2).flatMap(halves)],
    "half replaced": (size) => [many(size), many(size, size / 2)],
    "one range splits into all": (size) => [many(size - 1), ["20.0.0.0/8"]],
  };
  for (const [name, make] of Object.entries(shapes)) {
    const rounds = Array.from({ length: 15 }, () => [planningCpu(...make(10_000), 1), planningCpu(...make(1000), 10)]);
    const [large, small] = [0, 1].map((index) => median(rounds.map((round) => round[index])));
    yield figure(`${name}: 10,000 against 1,000`, large, small, "ms", 12);
  }
}

function syncOf(simulator, config, feed, dryRun = false) {
  const configure = (endpoint) =>
    simulator.configure("sync-ranges", { feedUrl: `${endpoint}/ip-ranges.json`, ...config });
  return measureBundle(
    simulator,
    { name: "sync-ranges", event: { action: "reconcile", dryRun }, runs: 1 },
    configure,
    Buffer.from(feed),
  );
}

function adoptAmazon(published) {
  const simulator = new Simulator({ timing: { call: 1000 } });
  const targets = [4, 6].map((ipVersion) => {
    const Addresses = published.filter((cidr) => cidr.includes(":") === (ipVersion === 6));
    return { type: "waf-ip-set", arn: simulator.ipSets.create({ Addresses }, { ipVersion }).arn, adopt: true };
  });
  return syncOf(simulator, { services: ["AMAZON"], targets }, realFeed());
}

export async function* adoptionOfAmazon() {
  const published = [...new Set(rangesIn(realFeed(), "AMAZON"))];
  const runs = [];
  while (runs.length < 5) runs.push(await adoptAmazon(published));
  yield figure(
    `${published.length} entries: CPU in a new process`,
    median(runs.map(({ first }) => first)),
    2000,
    "ms",
    1,
  );
  yield figure("peak memory", Math.max(...runs.map(({ megabytes }) => megabytes)), 256, "MB", 1);
}

export async function* largestFiles() {
  const small = makeFeed(Date.now());
  const filled = (item) => `${item},`.repeat((63 * MEGABYTE) / (item.length + 1));
  const among = (entry) => small.replace('"prefixes":[', (start) => start + filled(JSON.stringify(entry)));
  const entry = {
    ip_prefix: "5.0.0.0/24",
    region: "GLOBAL",
    service: "EC2",
    network_border_group: "GLOBAL",
    zone: "a",
  };
  const files = {
    "entries with an unknown field": () => among(entry),
    "the same, gzipped": () => gzipSync(among(entry)),
    "entries of our service": () => among({ ...entry, service: "CLOUDFRONT_ORIGIN_FACING" }),
    "the most ranges that are read": () => makeFeed(Date.now(), many(39_990)).replaceAll("GLOBAL", "x".repeat(100)),
    "empty entries": () => among({}),
    "one string": () => small.replace("{", `{"news":"${filled("é".repeat(9)).slice(0, 31 * MEGABYTE)}",`),
  };
  for (const [name, make] of Object.entries(files)) {
    const simulator = new Simulator();
    const targets = [{ type: "security-groups", groupIds: [simulator.ec2.createGroup().id] }];
    // A dry run, since a sync fails when the ranges do not fit.
    const { first, megabytes } = await syncOf(simulator, { targets }, make(), true);
    yield figure(`${name}: peak memory`, megabytes, 256, "MB", 1);
    yield figure(`${name}: CPU`, first, DOWNLOAD_CPU, "ms");
  }
}
