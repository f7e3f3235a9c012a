import { once } from "node:events";
import { createServer } from "node:http";
import { PassThrough } from "node:stream";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createAuthorizer } from "../../lib/verify/authorizer.ts";
import { HEADER, itemOf, NEW, OLD, setUp } from "./harness.ts";

const DOWN = new Error("down");
const EXEMPT = { exemptPaths: ["/health"] };

describe("the middleware", () => {
  async function serve(json) {
    const { middleware } = setUp(json, EXEMPT).verifier;
    const server = createServer((request, response) =>
      middleware(request, response, () =>
        response.end(JSON.stringify([request.headers, request.headersDistinct, request.rawHeaders])),
      ),
    ).listen(0, "127.0.0.1");
    await once(server, "listening");
    onTestFinished(() => server.close().closeAllConnections());
    return (path, token) =>
      fetch(`http://127.0.0.1:${server.address().port}${path}`, {
        headers: { ...(token && { "X-Origin-Token": token }), other: "kept" },
      });
  }

  test("admits the token, and leaves it in none of Node's three lists", async () => {
    const get = await serve();
    for (const path of ["/cold", "/warm", "/health"]) {
      const lists = await (await get(path, OLD)).json();
      for (const list of lists) expect(JSON.stringify(list)).toContain("kept");
      expect(JSON.stringify(lists)).not.toMatch(/token/i);
    }
  });

  test("refuses the rest, and exempts only the very path", async () => {
    const get = await serve();
    const statuses = [];
    for (const path of ["/", "/health", "/health?deep", "/health/", "/healthy", "//health", "/x?/health", "/%68ealth"])
      statuses.push((await get(path, NEW)).status);
    expect(statuses).toEqual([403, 200, 200, 403, 403, 403, 403, 403]);
  });

  test("answers 503 without the table, except to a health check", async () => {
    const get = await serve(DOWN);
    const answer = await get("/", OLD);
    expect([answer.status, answer.headers.get("cache-control"), await answer.text()]).toEqual([
      503,
      "no-store",
      "Service Unavailable",
    ]);
    expect((await get("/health")).status).toBe(200);
  });

  test("V6: given what is not Node's response, it throws at once and says what to use", () => {
    const { middleware } = setUp().verifier;
    const request = { headers: { [HEADER]: NEW } };
    for (const rest of [[() => {}], [{}, () => {}], [{ writeHead() {} }]])
      expect(() => middleware(request, ...rest)).toThrow("verifier.protect(server)");
  });
});

test("guard gives a Fetch handler its refusal, or the request without the header", async () => {
  const { guard } = setUp(undefined, EXEMPT).verifier;
  const request = (path, token) => new Request(`https://example.com${path}`, { headers: { [HEADER]: token } });
  const good = request("/", OLD);
  expect([await guard(good), good.headers.has(HEADER)]).toEqual([undefined, false]);
  expect([(await guard(request("/", NEW))).status, await guard(request("/health?x", NEW))]).toEqual([403, undefined]);
  expect((await setUp(DOWN).verifier.guard(request("/", OLD))).status).toBe(503);
});

describe("wrap", () => {
  const elb = { requestContext: { elb: {} } };
  const EVENTS = {
    "a function URL or an HTTP API": (values, rawPath) => ({
      version: "2.0",
      rawPath,
      headers: { [HEADER]: values.join() },
    }),
    "a REST API": (values, path) => ({
      path,
      headers: { "X-Origin-Token": values.at(-1) },
      multiValueHeaders: { "X-Origin-Token": values },
      requestContext: {},
    }),
    "a load balancer with lists of values": (values, path) => ({
      ...elb,
      path,
      multiValueHeaders: { [HEADER]: values },
    }),
  };
  const wrapped = (json) =>
    setUp(json, EXEMPT).verifier.wrap((event, context) => ({
      statusCode: 200,
      body: JSON.stringify([event, context]),
    }));

  test.each(Object.entries(EVENTS))("checks the event of %s", async (_, event) => {
    const handler = wrapped();
    const { body } = await handler(event([OLD], "/"), "the context");
    expect(body).toContain("the context");
    expect(body).not.toMatch(/token/i);
    const answers = [event([NEW], "/"), event([NEW, OLD], "/"), event([NEW], "/health")].map((one) => handler(one));
    expect((await Promise.all(answers)).map(({ statusCode }) => statusCode)).toEqual([403, 403, 200]);
    expect((await wrapped(DOWN)(event([OLD], "/"))).statusCode).toBe(503);
  });

  test("answers each caller in its own form", async () => {
    const keys = async (event) =>
      Object.keys(await wrapped()(event)).filter((key) => !/^(statusCode|body|isBase64Encoded)$/.test(key));
    expect(await keys({ multiValueHeaders: {}, requestContext: {} })).toEqual(["headers"]);
    expect(await keys({ ...elb, headers: {} })).toEqual(["statusDescription", "headers"]);
    expect(await keys({ ...elb, multiValueHeaders: {} })).toEqual(["statusDescription", "multiValueHeaders"]);
    expect((await wrapped()({ headers: null, requestContext: "x" })).statusCode).toBe(403);
  });

  test("waits for a handler that answers by its callback", async () => {
    const { wrap } = setUp().verifier;
    const call = (...result) =>
      wrap((_, __, callback) => setImmediate(callback, ...result))({ headers: { [HEADER]: OLD } }, {}, () => {});
    expect(await call(null, "the answer")).toBe("the answer");
    await expect(call(DOWN)).rejects.toBe(DOWN);
  });

  describe("V8: around a streamed handler", () => {
    const STREAMED = Symbol.for("aws.lambda.runtime.handler.streaming");
    const streamify = (handler) => Object.assign(handler, { [STREAMED]: "response" });
    const page = async (_, stream) => stream.end("the page");
    async function streamed(handler, token) {
      const stream = new PassThrough();
      await handler({ headers: { [HEADER]: token } }, stream, {});
      return text(stream);
    }

    test.each([
      ["inside", (wrap) => streamify(wrap(page))],
      ["outside", (wrap) => wrap(streamify(page.bind(null)))],
    ])("%s streamifyResponse, a stranger's stream gets 403 and ends", async (_, make) => {
      const handler = make(setUp().verifier.wrap);
      expect([handler[STREAMED], await streamed(handler, OLD)]).toEqual(["response", "the page"]);
      const [head, body] = (await streamed(handler, NEW)).split("\0".repeat(8));
      expect([JSON.parse(head).statusCode, body]).toEqual([403, "Forbidden"]);
    });

    test("the head goes through the runtime's helper, where there is one", async () => {
      const from = vi.fn((stream) => stream);
      vi.stubGlobal("awslambda", { HttpResponseStream: { from } });
      onTestFinished(() => vi.unstubAllGlobals());
      expect(await streamed(setUp(DOWN).verifier.wrap(page), OLD)).toBe("Service Unavailable");
      expect(from.mock.calls[0][1]).toMatchObject({ statusCode: 503, headers: { "cache-control": "no-store" } });
    });
  });
});

describe("the authorizer", () => {
  const authorize = (event, json) => createAuthorizer(setUp(json).verifier)({ type: "REQUEST", ...event });
  const stage = "arn:aws:execute-api:eu-west-1:111122223333:abc/prod/";

  test.each([
    [OLD, true, "Allow"],
    [NEW, false, "Deny"],
    [undefined, false, "Deny"],
  ])("answers %s simply to an HTTP API, and for the whole stage to a REST API", async (token, isAuthorized, Effect) => {
    const headers = { [HEADER]: token };
    expect(await authorize({ version: "2.0", headers })).toEqual({ isAuthorized });
    expect((await authorize({ methodArn: `${stage}GET/a/b`, headers })).policyDocument.Statement).toEqual([
      { Action: "execute-api:Invoke", Effect, Resource: `${stage}*` },
    ]);
  });

  test("fails where it cannot tell, so that no refusal is cached; and admits while the gate counts", async () => {
    await expect(authorize({ version: "2.0", headers: { [HEADER]: OLD } }, DOWN)).rejects.toThrow("could not be read");
    await expect(authorize({ type: "TOKEN", methodArn: `${stage}GET/` })).rejects.toThrow("REQUEST authorizer");
    expect(await authorize({ version: "2.0" }, itemOf([OLD], { mode: "count" }))).toEqual({ isAuthorized: true });
  });
});
