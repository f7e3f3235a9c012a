import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { notificationOf } from "../../lib/simulator/feed.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { Site } from "../../lib/simulator/site.ts";
import { serveOnLoopback, takingTurns } from "../loopback.ts";
import { lacksRangeData, realFeed } from "../range-data.ts";
import { FAKE_AWS, figure, median } from "./figure.ts";

const RUNS = 21;

async function measure(job, env = {}) {
  const options = { env: { ...FAKE_AWS, ORIGINLOCK_TABLE: "originlock", ...env } };
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ["test/bench/in-process.mjs", JSON.stringify(job)],
    options,
  );
  const { milliseconds, megabytes } = JSON.parse(stdout.trim().split("\n").at(-1));
  return { first: milliseconds[0], warm: median(milliseconds), megabytes };
}

/** The bundle runs on the real clock, so it must not be told the virtual time. */
const withoutDate = ({ headers: { date: _, ...headers }, ...answer }) => ({ ...answer, headers });

/** The built bundle in its own process, over HTTP, against the simulator in this one. */
export async function measureBundle(simulator, job, configure = (_endpoint) => {}, feed = Buffer.alloc(0)) {
  const inTurn = takingTurns(simulator.clock);
  const { endpoint, close } = await serveOnLoopback((request) =>
    request.path === "/ip-ranges.json"
      ? { status: 200, headers: { "content-length": feed.length }, body: feed }
      : inTurn(() => simulator.gateway.send(request, { name: job.name, invocation: 0 })).then(withoutDate),
  );
  configure(endpoint);
  return measure(job, { AWS_ENDPOINT_URL: endpoint }).finally(close);
}

async function measureSync(text) {
  const simulator = new Simulator();
  const targets = [{ type: "security-groups", groupIds: [simulator.ec2.createGroup().id] }];
  const configure = (endpoint) =>
    simulator.configure("sync-ranges", { feedUrl: `${endpoint}/ip-ranges.json`, targets });
  const sync = await measureBundle(
    simulator,
    { name: "sync-ranges", event: notificationOf(text), runs: RUNS },
    configure,
    Buffer.from(text),
  );
  const file = join(mkdtempSync(join(tmpdir(), "originlock-bench-")), "ip-ranges.json");
  writeFileSync(file, text);
  const parse = await measure({ file, runs: RUNS });
  rmSync(file);
  return { sync, parse };
}

export async function* syncs() {
  if (lacksRangeData) throw new Error("Set ORIGINLOCK_RANGE_DATA to a folder with ip-ranges-2026-08-22.json.gz.");
  const file = JSON.parse(realFeed());
  const tenfold = (list) => Array(10).fill(list).flat();
  const large = { ...file, prefixes: tenfold(file.prefixes), ipv6_prefixes: tenfold(file.ipv6_prefixes) };
  const [real, ten] = [await measureSync(realFeed()), await measureSync(JSON.stringify(large, null, 2))];
  for (const [name, { sync, parse }, limit] of [
    ["the real file", real, 128],
    ["ten times it", ten, 512],
  ]) {
    yield figure(`${name}: CPU, against JSON.parse`, sync.warm, parse.warm, "ms", 3);
    yield figure(`${name}: the first in a new process`, sync.first, parse.first, "ms");
    yield figure(`${name}: peak memory, against the limit`, sync.megabytes, limit, "MB", 1);
  }
  // What a sync costs whatever the file's size: its calls to DynamoDB and EC2, its plan and its logs.
  const ours = (list) => list.filter(({ service }) => service === "CLOUDFRONT_ORIGIN_FACING");
  const tiny = await measureSync(
    JSON.stringify({ ...file, prefixes: ours(file.prefixes), ipv6_prefixes: ours(file.ipv6_prefixes) }),
  );
  yield figure("only our entries: CPU, against the real file's", tiny.sync.warm, real.sync.warm, "ms");
  yield figure("CPU for ten times the file, against ten syncs", ten.sync.warm, 10 * real.sync.warm, "ms", 1);
}

export async function* rotatorMemory() {
  for (const [distributions, gateCount] of [
    [2, 3],
    [100, 20],
  ]) {
    const simulator = new Simulator({ timing: { deployment: 0, call: 1000 } });
    const timing = { settleSeconds: 0, drainSeconds: 0, overlapSeconds: 0 };
    new Site(simulator, { distributions, gates: Array(gateCount).fill({ type: "waf-web-acl" }), config: { timing } });
    const { megabytes } = await measureBundle(simulator, { name: "rotate", event: { action: "rotate" }, runs: 1 });
    yield figure(`${distributions} distributions and ${gateCount} gates`, megabytes, 256, "MB", 1);
  }
}
