import { once } from "node:events";
import { createServer } from "node:http";
import http2 from "node:http2";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { inspect } from "node:util";
import express from "express";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { settingsFrom } from "../../lib/verify/environment.ts";
import { HEADER, NEW, OLD, setUp } from "./harness.ts";

// The preload, TLS and real frameworks are in test/package.

async function serve(server, harness = setUp(undefined, { exemptPaths: ["/health"] })) {
  await once(harness.verifier.protect(server).listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections?.());
  const { port } = server.address();
  const open = (head, token) => {
    const socket = connect(port, "127.0.0.1");
    socket.write(`${head}\r\nHost: a\r\n${token ? `X-Origin-Token: ${token}\r\n` : ""}\r\n`, "latin1");
    return socket;
  };
  const statusesOf = async (...args) => (await text(open(...args))).match(/(?<=^HTTP\/1\.1 )\d+/gm).map(Number);
  return { ...harness, port, open, statusesOf };
}

const GET = "GET / HTTP/1.1\r\nConnection: close";
const UPGRADE = "GET /health HTTP/1.1\r\nConnection: upgrade\r\nUpgrade: websocket";
const CONTINUE = `${GET}\r\nExpect: 100-continue`;
const answer = (_, response) => response.end();
const takeOver = (_, socket) => socket.end("HTTP/1.1 101 Switching\r\n\r\n");

describe("HTTP/1", () => {
  test.each([
    ["request", GET, answer, [200]],
    ["request", CONTINUE, answer, [100, 200]],
    ["checkContinue", CONTINUE, answer, [200]],
    ["checkExpectation", `${GET}\r\nExpect: more`, answer, [200]],
    ["upgrade", UPGRADE, takeOver, [101]],
    ["connect", "CONNECT 127.0.0.1:1 HTTP/1.1", takeOver, [101]],
  ])(
    "a listener for %s hears %j only with the token, and without its header",
    async (event, head, listener, statuses) => {
      const heard = [];
      const server = createServer();
      const { statusesOf } = await serve(server);
      server.prependListener(event, (request, other) => {
        heard.push(inspect([request, request.headersDistinct], { showHidden: true, depth: 3 }));
        listener(request, other);
      });
      expect([await statusesOf(head, OLD), await statusesOf(head, OLD)]).toEqual([statuses, statuses]);
      for (const token of [undefined, NEW, "\xff", `${OLD}\r\n${HEADER}: ${OLD}`])
        expect(await statusesOf(head, token)).toEqual([403]);
      expect(heard.map((seen) => seen.includes(OLD))).toEqual([false, false]);
    },
  );

  test("a body that came during a read is whole", async () => {
    const harness = setUp();
    const release = harness.hang();
    const { port } = await serve(
      createServer((request, response) => request.pipe(response)),
      harness,
    );
    const body = "a".repeat(200_000);
    const response = fetch(`http://127.0.0.1:${port}`, { method: "POST", body, headers: { [HEADER]: OLD } });
    await vi.waitFor(() => expect(harness.table.reads).toBe(1), { timeout: 60_000, interval: 5 });
    release();
    expect(await (await response).text()).toBe(body);
  });

  test.each([GET, UPGRADE])("a caller who resets %j during a read is forgotten", async (head) => {
    const harness = setUp();
    const release = harness.hang();
    const listener = vi.fn(answer);
    const server = createServer(listener).on("upgrade", listener);
    const { open, statusesOf } = await serve(server, harness);
    const socket = open(head, OLD);
    const [accepted] = await once(server, "connection");
    await vi.waitFor(() => expect(harness.table.reads).toBe(1), { timeout: 60_000, interval: 5 });
    socket.resetAndDestroy();
    await new Promise((closed) => accepted.on("close", closed));
    release();
    expect([await statusesOf(GET, OLD), listener.mock.calls.length]).toEqual([[200], 1]);
  });

  test("a request that the application emits again is counted once", async () => {
    const server = createServer(answer).on("checkContinue", (...args) => server.emit("request", ...args));
    const { statusesOf, verifier } = await serve(server);
    expect([await statusesOf(CONTINUE, OLD), verifier.counts.admitted]).toEqual([[200], 1]);
  });

  test("a middleware that was left in judges the header that was removed", async () => {
    const statusWith = async ({ verifier }) =>
      (await serve(createServer(express().use(verifier.middleware).use(answer)))).statusesOf(GET, OLD);
    const otherGate = setUp();
    otherGate.table.json = otherGate.table.json.replace(/\["\w+"\]/, "[]");
    expect([await statusWith(setUp()), await statusWith(otherGate)]).toEqual([[200], [403]]);
  });
});

describe("HTTP/2", () => {
  const onStream = (stream, headers, _, raw) => {
    stream.respond();
    stream.end(inspect([headers, raw]));
  };
  const LISTENERS = {
    requests: (server) =>
      server.on("request", ({ headers, rawHeaders }, response) => response.end(inspect([headers, rawHeaders]))),
    "the server's streams": (server) => server.on("stream", onStream),
    "the session's streams": (server) => server.on("session", (session) => session.on("stream", onStream)),
  };

  async function start(server, harness) {
    const served = await serve(server, harness);
    const session = http2.connect(`http://127.0.0.1:${served.port}`);
    onTestFinished(() => session.destroy());
    async function statusOf(headers) {
      const stream = session.request(headers).end();
      const [[head], body] = await Promise.all([once(stream, "response"), text(stream)]);
      return body.includes(OLD) ? "the token reached the application" : head[":status"];
    }
    return { ...served, session, statusOf };
  }

  test.each(Object.entries(LISTENERS))("a listener for %s hears only those with the token", async (_, listen) => {
    const { statusOf, verifier } = await start(listen(http2.createServer()));
    const good = { [HEADER]: OLD };
    for (const headers of [good, { ...good, ":method": "POST", expect: "100-continue" }, { ":path": "/health" }])
      expect(await statusOf(headers)).toBe(200);
    const tunnel = { ":method": "CONNECT", ":authority": "127.0.0.1:1" };
    for (const headers of [{}, { ":method": "HEAD" }, { [HEADER]: NEW }, { [HEADER]: [OLD, OLD] }, tunnel])
      expect(await statusOf(headers)).toBe(403);
    expect(verifier.counts).toMatchObject({ admitted: 2, refused: 5 });
  });

  test("a stream that is reset during a read is forgotten", async () => {
    const harness = setUp();
    const release = harness.hang();
    const listener = vi.fn(onStream);
    const { session, statusOf } = await start(http2.createServer().on("stream", listener), harness);
    const stream = session.request({ ":method": "POST", [HEADER]: OLD }).on("error", () => {});
    await vi.waitFor(() => expect(harness.table.reads).toBe(1), { timeout: 60_000, interval: 5 });
    stream.close(http2.constants.NGHTTP2_INTERNAL_ERROR);
    await new Promise((closed) => stream.on("close", closed));
    await new Promise((answered) => session.ping(answered));
    release();
    expect([await statusOf({ [HEADER]: OLD }), listener.mock.calls.length]).toEqual([200, 1]);
  });
});

test("protect refuses what is not a server, since it would check nothing", () => {
  for (const other of [undefined, express(), {}])
    expect(() => setUp().verifier.protect(other)).toThrow("what listen returns");
});

describe("settings from the environment", () => {
  const LEAST = { ORIGINLOCK_TABLE: "originlock", ORIGINLOCK_GATE: "app" };

  test("a list may have spaces, and an empty variable is unset", () => {
    const env = { ...LEAST, ORIGINLOCK_EXEMPT_PATHS: "/health, /ready,", ORIGINLOCK_GRACE_SECONDS: "" };
    expect(settingsFrom(env)).toMatchObject({ exemptPaths: ["/health", "/ready"], graceSeconds: 900 });
    expect(settingsFrom({ ...LEAST, ORIGINLOCK_GRACE_SECONDS: "0" })).toMatchObject({
      exemptPaths: [],
      graceSeconds: 0,
    });
  });

  test.each([
    ["ORIGINLOCK_TABLE", [undefined, "", '"originlock"', "originlock\r"]],
    ["ORIGINLOCK_GATE", [undefined, "", "verifier#app"]],
    ["ORIGINLOCK_EXEMPT_PATHS", ["health", "/static/*", "/health /ready", "/health?deep", '["/health"]']],
    ["ORIGINLOCK_GRACE_SECONDS", ["15m", "-1", "Infinity"]],
  ])("a mistake in %s names it", (variable, values) => {
    for (const value of values) expect(() => settingsFrom({ ...LEAST, [variable]: value })).toThrow(variable);
  });
});
