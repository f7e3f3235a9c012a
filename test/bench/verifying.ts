import { fork, spawn } from "node:child_process";
import { createHash, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { serveOnLoopback } from "../loopback.ts";
import { HEADER, itemOf, NEW, OLD } from "../verify/harness.ts";
import { figure, median } from "./figure.ts";

const CHECKS = 5000;
const ROUNDS = 401;
const CONNECTIONS = 16;
const REQUESTS = 30;

/** As CloudFront sends them. */
const headers = {
  host: "origin.example.com",
  "user-agent": "Amazon CloudFront",
  via: "2.0 0123456789abcdef.cloudfront.net (CloudFront)",
  accept: "*/*",
  "accept-encoding": "br,gzip",
  "x-forwarded-for": "192.0.2.1",
  "x-amz-cf-id": "a".repeat(56),
  [HEADER]: NEW,
  connection: "keep-alive",
};

/** Ours and the baseline, by the median ratio of many short rounds, since a machine's speed drifts by more than they differ. */
async function inTurn([ours, baseline], count = ROUNDS) {
  const rounds = [];
  for (let round = 0; round < count; round++)
    rounds.push(round % 2 ? [await ours(), await baseline()] : [await baseline(), await ours()].reverse());
  const typical = median(rounds.map(([, one]) => one));
  return [typical * median(rounds.map(([one, other]) => one / other)), typical];
}

async function timeEach(count, work) {
  const startedAt = performance.now();
  await work();
  return ((performance.now() - startedAt) * 1000) / count;
}

async function checks() {
  const { createVerifier } = await import("../../dist/verify.mjs");
  const { accepts } = createVerifier({ table: "originlock", name: "app" });
  const digest = createHash("sha256").update(NEW).digest();
  const [ours, bare] = await inTurn([
    () =>
      timeEach(CHECKS / 1000, async () => {
        for (let count = 0; count < CHECKS; count++) if (!(await accepts(headers))) throw new Error("refused");
      }),
    () =>
      timeEach(CHECKS / 1000, () => {
        for (let count = 0; count < CHECKS; count++)
          if (!timingSafeEqual(createHash("sha256").update(headers[HEADER]).digest(), digest))
            throw new Error("refused");
      }),
  ]);
  return figure("a check, against SHA-256 and a comparison", ours, bare, "ns", 2);
}

/** Over bare sockets, so that the client is not what limits the rate. */
function load(port) {
  const request = `GET / HTTP/1.1\r\n${Object.entries(headers)
    .map((pair) => `${pair.join(": ")}\r\n`)
    .join("")}\r\n`;
  const client = () =>
    new Promise((done, failed) => {
      let left = REQUESTS;
      const socket = connect(port, "127.0.0.1", () => socket.write(request)).on("data", (answer) => {
        if (answer.includes("HTTP/1.1 ") && !answer.includes("200 OK")) failed(new Error(`${answer}`));
        // uvicorn sends the head and the body apart.
        if (!answer.includes('"world"}')) return;
        if (--left > 0) socket.write(request);
        else done(socket.end());
      });
    });
  return timeEach(CONNECTIONS * REQUESTS, () => Promise.all(Array.from({ length: CONNECTIONS }, client)));
}

async function express() {
  const server = fork("test/bench/express.mjs", { execArgv: [] });
  const [ports] = await once(server, "message");
  const [ours, bare] = await inTurn(ports.map((port) => () => load(port)));
  server.kill();
  return figure("a request to Express, against one with no check", ours, bare, "µs", 1.052);
}

async function preload() {
  const env = { ...process.env, ORIGINLOCK_TABLE: "originlock", ORIGINLOCK_GATE: "app" };
  const server = fork("test/bench/preloaded.mjs", { execArgv: [], env });
  const [ports] = await once(server, "message");
  const [ours, bare] = await inTurn(ports.map((port) => () => load(port)));
  server.kill();
  return figure("Express under the preload, against without", ours, bare, "µs", 1.052);
}

async function fastApi() {
  const env = { ...process.env, PYTHONPATH: "lib/verify-python/src", OTEL_SDK_DISABLED: "true" };
  const server = spawn(".venv/python/bin/python", ["test/bench/fastapi_pair.py"], {
    env,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [line] = await once(createInterface(server.stdout), "line");
  const [ours, bare] = await inTurn(
    JSON.parse(line).map((port) => () => load(port)),
    ROUNDS >> 2,
  );
  server.kill();
  return figure("a request to FastAPI, against one with no check", ours, bare, "µs", 1.111);
}

export async function* verifying() {
  const body = JSON.stringify({ Item: { json: { S: itemOf([OLD, NEW]) } } });
  const table = await serveOnLoopback(() => ({ status: 200, headers: {}, body }));
  process.env.AWS_ENDPOINT_URL = table.endpoint;
  yield await checks();
  yield await express();
  yield await preload();
  yield await fastApi();
  delete process.env.AWS_ENDPOINT_URL;
  table.close();
}
