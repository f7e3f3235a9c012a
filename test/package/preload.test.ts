import { once } from "node:events";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { build } from "esbuild";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { serveOnLoopback } from "../loopback.ts";
import { answerWith, failWith } from "../verify/dynamodb.ts";
import { HEADER, itemOf, NEW, OLD } from "../verify/harness.ts";
import { start } from "./processes.ts";
import { application, folder, sh } from "./scratch.ts";

const WHOLE = answerWith({ json: { S: itemOf([OLD]) } });
const IMPORT = ["--import", "originlock/register"];
const PATIENTLY = { timeout: 60_000, interval: 100 };

const project = await application();
cpSync("test/package/apps/every-server.mjs", join(project, "server.mjs"));
await sh(
  project,
  "openssl",
  ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key.pem -out cert.pem".split(
    " ",
  ),
);
// As a tracing agent does.
writeFileSync(
  join(project, "agent.cjs"),
  `for (const { prototype } of [require("http").Server, require("https").Server]) {
     const { emit } = prototype;
     prototype.emit = function (...args) { return emit.apply(this, args); };
   }`,
);

async function node(argv, answer = () => WHOLE, env = {}) {
  const table = await serveOnLoopback(answer);
  const settings = { ORIGINLOCK_TABLE: "originlock", ORIGINLOCK_GATE: "app", ORIGINLOCK_EXEMPT_PATHS: "/health" };
  const own = typeof env === "function" ? env(table.endpoint) : env;
  const child = start([process.execPath, ...argv], {
    cwd: project,
    env: { ...settings, HOME: project, AWS_ENDPOINT_URL: table.endpoint, ...own },
  });
  onTestFinished(() => [child.kill(), table.close()]);
  return child;
}

const portsOf = (child) => vi.waitFor(() => JSON.parse(/^\{"http".*/m.exec(child.output)[0]), PATIENTLY);
const statusIn = (status, body) => (body.includes(OLD) ? "the token reached the application" : status);

async function byHttp1(client, port, headers, path = "/") {
  const request = client.get({ host: "127.0.0.1", port, path, headers, agent: false, rejectUnauthorized: false });
  const [response] = await once(request, "response");
  return statusIn(response.statusCode, await text(response));
}

async function byHttp2(scheme, port, headers) {
  const session = http2.connect(`${scheme}://127.0.0.1:${port}`, { rejectUnauthorized: false });
  const stream = session.request(headers);
  const [[head], body] = await Promise.all([once(stream, "response"), text(stream)]);
  session.destroy();
  return statusIn(head[":status"], body);
}

test.each([
  ["--import", IMPORT, {}],
  ["--require", ["--require", "originlock/register"], {}],
  ["NODE_OPTIONS and --import at once", IMPORT, { NODE_OPTIONS: "--require originlock/register" }],
  ["a tracing agent before it", ["--require", "./agent.cjs", ...IMPORT], {}],
  ["a tracing agent after it", [...IMPORT, "--import", "./agent.cjs"], {}],
])("with %s, every kind of server checks", async (_, flags, env) => {
  const ports = await portsOf(await node([...flags, "server.mjs"], undefined, env));
  const answersTo = (headers) =>
    Promise.all([
      byHttp1(http, ports.http, headers),
      byHttp1(https, ports.https, headers),
      byHttp1(https, ports.h2, headers),
      byHttp2("http", ports.h2c, headers),
      byHttp2("https", ports.h2, headers),
    ]);
  expect(await answersTo({ [HEADER]: OLD })).toEqual(Array(5).fill(200));
  for (const headers of [{}, { [HEADER]: NEW }]) expect(await answersTo(headers)).toEqual(Array(5).fill(403));
});

test.each([
  ["ORIGINLOCK_TABLE", undefined],
  ["ORIGINLOCK_GRACE_SECONDS", "15m"],
])("with %s as %s, the application never starts", async (variable, value) => {
  const child = await node([...IMPORT, "-e", 'console.log("started")'], undefined, { [variable]: value });
  expect([await child.ended, child.output]).toEqual([1, expect.stringMatching(`^originlock: ${variable} is .*\n$`)]);
});

test.each([
  ["table", failWith(400, "ResourceNotFoundException")],
  ["item", answerWith(undefined)],
])("where DynamoDB has no such %s, a server stops and names the variables", async (_, answer) => {
  const child = await node([...IMPORT, "server.mjs"], () => answer);
  expect([await child.ended, child.output]).toEqual([
    1,
    expect.stringContaining("ORIGINLOCK_TABLE and ORIGINLOCK_GATE"),
  ]);
});

test("a process with no server, such as a build, does not need the table", async () => {
  const answer = vi.fn();
  const child = await node([...IMPORT, "-e", 'console.log("built")'], answer);
  expect([await child.ended, child.output, answer.mock.calls]).toEqual([0, "built\n", []]);
});

test("V12: with no route to the table, it is not healthy and says why; with one, it recovers", async () => {
  const route = { answer: new Promise(() => {}) };
  const child = await node([...IMPORT, "server.mjs"], () => route.answer);
  const ports = await portsOf(child);
  const health = () => byHttp1(http, ports.http, {}, "/health");
  expect(await health()).toBe(503);
  await vi.waitFor(() => expect(child.output).toMatch(/verifier#app of table originlock.*VPC endpoint/), PATIENTLY);
  route.answer = WHOLE;
  await vi.waitFor(async () => expect(await health()).toBe(200), PATIENTLY);
});

describe("credentials that are not in the environment", async () => {
  const IDENTITY = { AccessKeyId: "found", SecretAccessKey: "testing", Expiration: "2999-01-01T00:00:00Z" };
  const xml = Object.entries({ ...IDENTITY, SessionToken: "session" }).map(
    ([key, value]) => `<${key}>${value}</${key}>`,
  );
  const ROLE = "arn:aws:iam::111122223333:role/app";
  const KEYS = "aws_secret_access_key=testing\naws_access_key_id";
  const token = join(project, "token");
  writeFileSync(token, "a web identity");
  writeFileSync(join(project, "process.json"), JSON.stringify({ Version: 1, ...IDENTITY }));

  const check = `createVerifier({ table: "originlock", name: "app" }).accepts({ "${HEADER}": "${OLD}" }).then(console.log);`;
  writeFileSync(join(project, "check.mjs"), `import { createVerifier } from "originlock/verify"; ${check}`);
  writeFileSync(join(project, "check.cjs"), `const { createVerifier } = require("originlock/verify"); ${check}`);
  const bundled = folder("bundled");
  for (const format of ["esm", "cjs"]) {
    const outfile = join(bundled, format === "esm" ? "check.mjs" : "check.cjs");
    await build({ entryPoints: [join(project, "check.mjs")], outfile, format, bundle: true, platform: "node" });
  }

  /** STS, a container's endpoint, and a table that admits only the key that they give. */
  function aws({ path, body, headers }) {
    const action = new URLSearchParams(body).get("Action");
    const result = `<${action}Response><${action}Result><Credentials>${xml.join("")}</Credentials></${action}Result></${action}Response>`;
    if (action) return { status: 200, headers: {}, body: result };
    if (path === "/container")
      return { status: 200, headers: {}, body: JSON.stringify({ ...IDENTITY, Token: "session" }) };
    return headers.authorization.includes("Credential=found/") ? WHOLE : failWith(400, "UnrecognizedClientException");
  }

  const PROFILE = { config: `[default]\n${KEYS}=found` };
  test.each([
    ["a profile", "check.mjs", PROFILE],
    ["a profile, from CommonJS", "check.cjs", PROFILE],
    ["a profile, from an application's bundle", join(bundled, "check.mjs"), PROFILE],
    ["a profile, from an application's CommonJS bundle", join(bundled, "check.cjs"), PROFILE],
    ["a process", "check.mjs", { config: "[default]\ncredential_process=cat process.json" }],
    ["a role", "check.mjs", { config: `[default]\nrole_arn=${ROLE}\nsource_profile=own\n[profile own]\n${KEYS}=own` }],
    [
      "a web identity, as in EKS",
      "check.mjs",
      { env: () => ({ AWS_WEB_IDENTITY_TOKEN_FILE: token, AWS_ROLE_ARN: ROLE }) },
    ],
    [
      "a container, as in ECS",
      "check.mjs",
      { env: (url) => ({ AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/container` }) },
    ],
  ])("are found in %s", async (name, file, { config = "", env }) => {
    const HOME = folder(name);
    mkdirSync(join(HOME, ".aws"));
    writeFileSync(join(HOME, ".aws/config"), config);
    const child = await node([file], aws, (url) => ({ HOME, AWS_ACCESS_KEY_ID: undefined, ...env?.(url) }));
    expect([await child.ended, child.output]).toEqual([0, "true\n"]);
  });
});
