import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { CloudFront } from "@aws-sdk/client-cloudfront";
import { SecretsManager } from "@aws-sdk/client-secrets-manager";
import { build } from "esbuild";
import { unzipSync } from "fflate";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { createTable, startMoto } from "../contract/moto.ts";
import { FRAMEWORKS, startOrigins } from "./origins.ts";
import { application, sh } from "./scratch.ts";

const HEADER = "x-origin-token";
const FIRST = "first0token0of0the0site00";
/** How long an edge goes on with what the distribution had. Moto deploys at once, so the drain stands in for that. */
const EDGE_LAG = 700;
const timing = { settleSeconds: 4, drainSeconds: 4, overlapSeconds: 0.2, pollSeconds: 0.2 };

const project = await application();
const installed = join(project, "node_modules/originlock");

const moto = await startMoto();
afterAll(moto.stop);
const cloudFront = new CloudFront({});
await createTable("origins");
const { ARN: secretId } = await new SecretsManager({}).createSecret({ Name: "origins", SecretString: FIRST });
const origin = {
  Id: "app",
  DomainName: "app.example.com",
  CustomHeaders: { Quantity: 1, Items: [{ HeaderName: HEADER, HeaderValue: FIRST }] },
  CustomOriginConfig: { HTTPPort: 80, HTTPSPort: 443, OriginProtocolPolicy: "https-only" },
};
const DistributionConfig = {
  CallerReference: "origins",
  Comment: "",
  Enabled: true,
  Origins: { Quantity: 1, Items: [origin] },
  DefaultCacheBehavior: { TargetOriginId: "app", ViewerProtocolPolicy: "https-only" },
};
const { Id } = (await cloudFront.createDistribution({ DistributionConfig })).Distribution;
const gates = ["app", "proxy"].map((name) => ({ type: "verifier", name }));
writeFileSync(join(project, "rotate.json"), JSON.stringify({ secretId, distributions: [{ id: Id }], gates, timing }));

const originlock = async (...argv) =>
  JSON.parse(
    await sh(
      project,
      "node_modules/.bin/originlock",
      ...argv,
      "--wait",
      "--json",
      "--table",
      "origins",
      "--config",
      "rotate.json",
    ),
  );
const sent = async () =>
  (await cloudFront.getDistribution({ Id })).Distribution.DistributionConfig.Origins.Items[0].CustomHeaders.Items[0]
    .HeaderValue;

await originlock("reconcile");
const origins = await startOrigins(project);
const { servers } = origins;

/** Not by fetch, which would tidy the path. */
async function ask(name, path, token, more = {}) {
  const headers = { ...(token && { [HEADER]: token }), ...more };
  const [response] = await once(
    get({ host: "127.0.0.1", port: servers[name].port, path, headers, agent: false }),
    "response",
  );
  return { status: response.statusCode, type: response.headers["content-type"], body: await text(response) };
}

/** Each origin's status. One that passes the token on to its application counts as a failure. */
async function answersTo(token, path = "/") {
  const answers = Object.keys(servers).map(async (name) => {
    const { status, body } = await ask(name, path, token);
    return [name, token && body.includes(token) ? "the token reached the application" : status];
  });
  return Object.fromEntries(await Promise.all(answers));
}
const everywhere = (status) => Object.fromEntries(Object.keys(servers).map((name) => [name, status]));

test("every origin admits the token and a health check, and refuses the rest", async () => {
  expect(await answersTo(undefined, "/health")).toEqual(everywhere(200));
  expect(await answersTo(FIRST)).toEqual(everywhere(200));
  expect(await answersTo(FIRST, "/health")).toEqual(everywhere(200));
  for (const token of [undefined, "wrong", "\xff\xfe", "a".repeat(4000)])
    expect(await answersTo(token)).toEqual(everywhere(403));
  expect(await answersTo(undefined, "/health/more")).toEqual(everywhere(403));
});

test.each(["nginx", "caddy"])(
  "%s lets no other spelling of the health check's path reach the application",
  async (name) => {
    for (const path of ["/admin/../health", "/admin/%2e%2e/health", "//health", "/HEALTH", "/%68ealth"]) {
      const { status, body } = await ask(name, path);
      expect([403, "/health"]).toContain(status === 200 ? JSON.parse(body)[0] : status);
    }
  },
);

describe.each(["next16", "next15"])("%s", (name) => {
  test("V1, V3: a page's image is served, and not to a stranger", async () => {
    const image = /src="(\/_next\/image[^"]+)/
      .exec((await ask(name, "/picture", FIRST)).body)[1]
      .replaceAll("&amp;", "&");
    expect(await ask(name, image, FIRST)).toMatchObject({ status: 200, type: "image/png" });
    for (const path of [image, "/dot.png", "/picture"]) expect((await ask(name, path)).status).toBe(403);
  });

  test("V2: a rewrite does not give another host the token", async () => {
    const { status, body } = await ask(name, "/elsewhere", FIRST, { other: "forwarded" });
    expect([status, body.includes('"other","forwarded"'), body.includes(FIRST)]).toEqual([200, true, false]);
  });
});

test("V4: SvelteKit's load fetches the site's own endpoint, which a stranger cannot", async () => {
  expect((await ask("sveltekit", "/page", FIRST)).body).toContain("<p>from its own endpoint</p>");
  expect((await ask("sveltekit", "/data")).status).toBe(403);
});

const fromFrameworks = createRequire(`${FRAMEWORKS}/`);

test.each(["polling", "websocket"])(
  "V5: Socket.IO beside Express gives no stranger a session by %s",
  async (transport) => {
    function join(extraHeaders) {
      const options = { transports: [transport], extraHeaders, reconnection: false, forceNew: true };
      const socket = fromFrameworks("socket.io-client").io(`http://127.0.0.1:${servers.express.port}`, options);
      onTestFinished(() => socket.close());
      return new Promise((resolve) =>
        socket
          .on("headers", resolve)
          .on("connect_error", ({ description }) => resolve(`${description.message ?? description}`)),
      );
    }
    expect(
      Object.keys(await join({ [HEADER]: FIRST, other: "kept" })).filter((name) => /other|token/.test(name)),
    ).toEqual(["other"]);
    expect(await join({})).toContain("403");
  },
);

test("V6: Fastify lives with the middleware as a hook, and its log says what to use", () => {
  expect(servers["fastify with middleware"]).toMatchObject({
    exitCode: null,
    output: expect.stringContaining("--import originlock/register"),
  });
});

test("FastAPI's WebSockets need the token, even on the health check's path, and do not see it", async () => {
  const WebSocket = fromFrameworks("ws");
  const open = (headers) =>
    once(new WebSocket(`ws://127.0.0.1:${servers.fastapi.port}/health`, { headers }), "message").then(String, String);
  const seen = await open({ [HEADER]: FIRST, other: "kept" });
  expect([seen.includes("kept"), seen.includes(FIRST)]).toEqual([true, false]);
  expect(await open({})).toContain("403");
});

test.each([[["rotate"]], [["rotate", "--emergency"]]])(
  "through %j, every origin admits whatever the edges send, and then refuses the old token",
  async (argv) => {
    const old = await sent();
    const rotation = { isRunning: true };
    const ended = originlock(...argv).finally(() => Object.assign(rotation, { isRunning: false }));
    const lastSeen = new Map();
    const rounds = [];
    while (rotation.isRunning) {
      const askedAt = Date.now();
      lastSeen.set(await sent(), askedAt);
      const onEdges = [...lastSeen].flatMap(([token, at]) => (Date.now() < at + EDGE_LAG ? token : []));
      rounds.push(await Promise.all(onEdges.map((token) => answersTo(token))));
      await sleep(200);
    }
    expect((await ended).status).toBe("done");
    expect(rounds.flat().filter((answers) => Object.values(answers).some((status) => status !== 200))).toEqual([]);
    expect([rounds.flat().length > 0, lastSeen.size]).toEqual([true, 2]);

    await sleep(timing.settleSeconds * 1000);
    for (const token of [old, undefined]) expect(await answersTo(token)).toEqual(everywhere(403));
    expect(await answersTo(await sent())).toEqual(everywhere(200));
  },
);

test("the authorizer's zip, and the example's application bundled as CommonJS, check the same item", async () => {
  writeFileSync(
    join(project, "authorize.mjs"),
    unzipSync(readFileSync(join(installed, "dist/authorize.zip")))["index.mjs"],
  );
  const contents = readFileSync(join(installed, "infra/examples/serverless/app/index.mjs"), "utf8").replace(
    '"pages"',
    '"app"',
  );
  await build({
    stdin: { contents, resolveDir: project },
    outfile: join(project, "app.cjs"),
    bundle: true,
    platform: "node",
  });
  const script = `
    Object.assign(process.env, { ORIGINLOCK_TABLE: "origins", ORIGINLOCK_GATE: "app" });
    const [{ handler }, { pages }] = [await import("./authorize.mjs"), (await import("./app.cjs")).default];
    for (const token of process.argv.slice(1)) {
      const event = { type: "REQUEST", version: "2.0", headers: { "${HEADER}": token } };
      console.log((await handler(event)).isAuthorized, (await pages(event)).statusCode);
    }`;
  expect(await sh(project, process.execPath, "--input-type=module", "-e", script, await sent(), "wrong")).toBe(
    "true 200\nfalse 403\n",
  );
});

test("verify stops cleanly on SIGTERM, after which neither proxy admits anybody", async () => {
  origins.verify.kill("SIGTERM");
  expect(await once(origins.verify, "exit")).toEqual([0, null]);
  expect(await answersTo(await sent())).toMatchObject({ nginx: 500, caddy: 502 });
});

test("the library holds nothing of the command or the rotator", () => {
  for (const file of ["verify.mjs", "verify.cjs", "register.mjs", "register.cjs"]) {
    const code = readFileSync(join(installed, "dist", file), "utf8");
    expect(code).toContain("GetItem");
    expect(code).not.toMatch(/commander|valibot|AWSCURRENT|UpdateDistribution|PutItem"/);
  }
});

const HANDLERS = [
  "APIGatewayProxyHandler",
  "APIGatewayProxyHandlerV2",
  "APIGatewayProxyHandlerV2WithJWTAuthorizer",
  "APIGatewayProxyWithCognitoAuthorizerHandler",
  "APIGatewayProxyWebsocketHandlerV2",
  "ALBHandler",
  "LambdaFunctionURLHandler",
  "Handler",
];

test("V9: its declarations fit Node's servers, Fetch and Lambda's handlers, and catch a mistake", async () => {
  const code = `
    import { createServer } from "node:http";
    import { createSecureServer } from "node:http2";
    import type { ALBHandler, APIGatewayProxyEvent, APIGatewayProxyHandlerV2 } from "aws-lambda";
    import type * as lambda from "aws-lambda";
    import { Hono } from "hono";
    import { handle, streamHandle } from "hono/aws-lambda";
    import "originlock/register";
    import { createVerifier, VerifierError } from "originlock/verify";
    const verifier = createVerifier({ table: process.env.TABLE, name: "app", exemptPaths: ["/health"] });
    createServer((request, response) => verifier.middleware(request, response, () => verifier.accepts(request.headers)));
    export const http: APIGatewayProxyHandlerV2 = verifier.wrap(async (event) => ({ statusCode: 200, body: event.rawQueryString }));
    export const alb: ALBHandler = verifier.wrap(async () => ({ statusCode: 200 }));
    export const rest = verifier.wrap(async (event: APIGatewayProxyEvent) => event.httpMethod);
    export const guard = async (request: Request) => (await verifier.accepts(request.headers)) && verifier.guard(request);
    export const status = (error: unknown): number => (error instanceof VerifierError ? error.status : 500);
    verifier.ready().then(() => verifier.protect(createServer()).closeAllConnections());
    verifier.protect(createSecureServer()).updateSettings({});
    ${HANDLERS.map((type, index) => `export const wrapped${index} = (yours: lambda.${type}): lambda.${type} => verifier.wrap(yours);`).join("\n")}
    export const hono = [verifier.wrap(handle(new Hono())), verifier.wrap(streamHandle(new Hono()))];
    export const streamed = awslambda.streamifyResponse(verifier.wrap(async (_, stream) => void stream.end()));
    export const mixed = verifier.wrap(async (_: lambda.SQSEvent | APIGatewayProxyEvent) => {}, { passOtherEvents: true });
    export const untyped = verifier.wrap(async (event) => event.headers?.host);
    // @ts-expect-error
    export const wrong: lambda.APIGatewayProxyHandler = verifier.wrap(async () => "a page");
    // @ts-expect-error
    verifier.protect(new Hono());
    // @ts-expect-error
    createVerifier({ table: "t" });`;
  for (const file of ["typed.mts", "typed.cts"]) writeFileSync(join(project, file), code);
  const types = resolve("node_modules/@types");
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: "nodenext",
    types: ["node"],
    typeRoots: [types],
    paths: { "aws-lambda": [`${types}/aws-lambda/index.d.ts`] },
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["typed.mts", "typed.cts"] }));
  expect(await sh(project, resolve("node_modules/.bin/tsc"))).toBe("");
});
