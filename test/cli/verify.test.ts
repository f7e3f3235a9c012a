import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { systemClock } from "../../lib/base/clock.ts";
import { run } from "../../lib/cli/program.ts";
import { serveOnLoopback } from "../loopback.ts";
import { itemOf, OLD } from "../verify/harness.ts";
import { runCommand } from "./host.ts";

const ARGV = ["verify", "--table", "originlock", "--gate", "app", "--listen"];
const WHOLE = { status: 200, headers: {}, body: JSON.stringify({ Item: { json: { S: itemOf([OLD]) } } }) };
const runtimeAt = (endpoint) => ({
  env: {},
  clock: systemClock,
  sdk: { endpoint, credentials: { accessKeyId: "testing", secretAccessKey: "testing" } },
});

function deferred() {
  const parts = {};
  return Object.assign(parts, { promise: new Promise((resolve) => Object.assign(parts, { resolve })) });
}

async function start(answer = () => WHOLE, flags = []) {
  const table = await serveOnLoopback(answer);
  const [listening, stop] = [deferred(), deferred()];
  const logs = [];
  const ended = run([...ARGV, "127.0.0.1:0", ...flags], {
    runtime: runtimeAt(table.endpoint),
    stdout: { write: listening.resolve },
    stderr: { write: (line) => logs.push(line) },
    interruption: () => stop.promise,
  });
  onTestFinished(() => [stop.resolve(), table.close()]);
  const port = Number(/^Listening on 127\.0\.0\.1:(\d+)\n$/.exec(await listening.promise)[1]);
  async function statusOf(headers, version = "1.0", path = "/any/path") {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect");
    socket.write(Buffer.from(`POST ${path} HTTP/${version}\r\n${headers}\r\n\r\n`, "latin1"));
    return Number((await text(socket)).split(" ")[1]);
  }
  return { statusOf, stop: stop.resolve, ended, logs };
}

const GOOD = `X-Origin-Token: ${OLD}`;

test.each([
  ["the token", GOOD, 204],
  ["the token behind 60 KB of cookies", `Cookie: ${"a".repeat(60_000)}\r\n${GOOD}`, 204],
  ["the token behind 3,000 headers", `${"a: b\r\n".repeat(3000)}${GOOD}`, 204],
  ["the token, and the length of a body that the proxy kept", `${GOOD}\r\nContent-Length: 9`, 204],
  ["no header", "Host: a", 403],
  ["another token", `${GOOD}x`, 403],
  ["a repeat", `${GOOD}\r\n${GOOD}`, 403],
  ["a huge value", GOOD + "a".repeat(100_000), 403],
  ["bytes that are not text", `${GOOD}\xff\x00`, 403],
])("it answers %s", async (_, headers, status) => {
  expect(await (await start()).statusOf(headers)).toBe(status);
});

test("without the item it answers 503, and says why once", async () => {
  const { statusOf, logs } = await start(() => ({ ...WHOLE, body: "{}" }));
  expect([await statusOf(GOOD), await statusOf("Host: a")]).toEqual([503, 503]);
  expect(logs).toEqual([expect.stringContaining("is missing")]);
});

test("V13: --admit-status changes the status that admits, and no other", async () => {
  const { statusOf } = await start(undefined, ["--admit-status", "200"]);
  expect([await statusOf(GOOD), await statusOf("Host: a")]).toEqual([200, 403]);
});

test.each([
  ["read", WHOLE, 204],
  ["not read", { ...WHOLE, body: "{}" }, 503],
])("V12: --health-path needs no token, and tells when the item is %s", async (_, answer, status) => {
  const { statusOf } = await start(() => answer, ["--health-path", "/health"]);
  expect(await statusOf("Host: a", "1.0", "/health")).toBe(status);
  expect(await statusOf("Host: a", "1.0", "/health/more")).not.toBe(204);
});

test("told to stop, it answers what it has begun, closes, and exits with 0", async () => {
  const [asked, answer] = [deferred(), deferred()];
  const { statusOf, stop, ended } = await start(() => asked.resolve() ?? answer.promise);
  const begun = statusOf(GOOD, "1.1");
  await asked.promise;
  stop();
  await expect(statusOf(GOOD)).rejects.toThrow("ECONNREFUSED");
  answer.resolve(WHOLE);
  expect([await begun, await ended]).toEqual([204, 0]);
});

test.each([
  ...["9180", ":9180", "127.0.0.1", "127.0.0.1:70000", "::1:9180"].map((address) => [
    [...ARGV, address],
    "a host and a port",
  ]),
  [ARGV.slice(0, -1), "--listen"],
  [[...ARGV, "127.0.0.1:0", "--admit-status", "403"], "from 200 to 299"],
  [[...ARGV, "127.0.0.1:0", "--health-path", "/health*"], "a whole path"],
  [["verify", "--gate", "app", "--listen", "127.0.0.1:0"], "needs --table"],
])("%j listens nowhere", async (argv, message) => {
  expect(await runCommand(argv, runtimeAt("http://127.0.0.1"))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});

test("a port that is taken is an error that says so", async () => {
  const { endpoint, close } = await serveOnLoopback(() => WHOLE);
  onTestFinished(close);
  expect(await runCommand([...ARGV, new URL(endpoint).host], runtimeAt(endpoint))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("EADDRINUSE"),
  });
});
