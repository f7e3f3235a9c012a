import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CloudFront } from "@aws-sdk/client-cloudfront";
import { SecretsManager } from "@aws-sdk/client-secrets-manager";
import { build } from "esbuild";
import { unzipSync } from "fflate";
import { afterAll, expect, test } from "vitest";
import { createTable, startMoto } from "../contract/moto.ts";
import { startOrigins } from "./origins.ts";
import { folder, pack, sh } from "./scratch.ts";

const HEADER = "x-origin-token";
const FIRST = "first0token0of0the0site00";
/** How long an edge goes on with what the distribution had. Moto deploys at once, so the drain stands in for that. */
const EDGE_LAG = 700;
const timing = { settleSeconds: 1.5, drainSeconds: 1.5, overlapSeconds: 0.2, pollSeconds: 0.2 };

const project = folder("application");
writeFileSync(join(project, "package.json"), "{}");
await sh(project, "npm", "install", "--no-audit", "--no-fund", await pack());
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
afterAll(origins.stop);

/** Each origin's status. One that passes the token on to its application counts as a failure. */
async function answersTo(token) {
  const answers = Object.entries(origins.ports).map(async ([name, port]) => {
    const response = await fetch(`http://127.0.0.1:${port}/`, { headers: token ? { [HEADER]: token } : {} });
    return [name, (await response.text()).includes(token) ? "the token reached the application" : response.status];
  });
  return Object.fromEntries(await Promise.all(answers));
}
const everywhere = (status) => ({ express: status, hono: status, nginx: status });

test.each([[["rotate"]], [["rotate", "--emergency"]]])(
  "through %j, Express, Hono and nginx admit whatever the edges send, and then refuse the old token",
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
      rounds.push(await Promise.all(onEdges.map(answersTo)));
      await sleep(20);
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

test("verify stops cleanly on SIGTERM, after which nginx admits nobody", async () => {
  origins.verify.kill("SIGTERM");
  expect(await once(origins.verify, "exit")).toEqual([0, null]);
  expect((await answersTo(await sent())).nginx).toBe(500);
});

test("the library holds nothing of the command or the rotator", () => {
  for (const file of ["verify.mjs", "verify.cjs"]) {
    const code = readFileSync(join(installed, "dist", file), "utf8");
    expect(code).toContain("GetItem");
    expect(code).not.toMatch(/commander|valibot|AWSCURRENT|UpdateDistribution|PutItem"/);
  }
});

test("its declarations fit node:http, Fetch and Lambda's events, and catch a mistake", async () => {
  const code = `
    import { createServer } from "node:http";
    import type { ALBHandler, APIGatewayProxyEvent, APIGatewayProxyHandlerV2 } from "aws-lambda";
    import { createVerifier, VerifierError } from "originlock/verify";
    const verifier = createVerifier({ table: process.env.TABLE, name: "app", exemptPaths: ["/health"] });
    createServer((request, response) => verifier.middleware(request, response, () => verifier.accepts(request.headers)));
    export const http: APIGatewayProxyHandlerV2 = verifier.wrap(async (event) => ({ statusCode: 200, body: event.rawQueryString }));
    export const alb: ALBHandler = verifier.wrap(async () => ({ statusCode: 200 }));
    export const rest = verifier.wrap(async (event: APIGatewayProxyEvent) => event.httpMethod);
    export const guard = async (request: Request) => (await verifier.accepts(request.headers)) && verifier.guard(request);
    export const status = (error: unknown): number => (error instanceof VerifierError ? error.status : 500);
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
