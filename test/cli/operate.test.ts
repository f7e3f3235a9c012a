import { expect, test } from "vitest";
import { HOUR } from "../../lib/base/clock.ts";
import { SAMPLE_RANGES } from "../../lib/simulator/feed.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { Deployment, lambdaError } from "./deployment.ts";

const ESCAPE = "\x1b[";

test("status fits one screen, and shows hashes, age, stage, fullness and history", async () => {
  const deployment = await Deployment.start();
  await deployment.run(["sync"]);
  await deployment.advance(26 * HOUR);
  await deployment.run(["rotate", "--detach"]);
  const { hash } = (await deployment.run(["status", "--json"])).json().rotate.report.token;
  const { code, stdout } = await deployment.run(["status"], { terminal: true, env: { NO_COLOR: "1" } });
  expect(code).toBe(0);
  expect(stdout).toContain(`Token   ${hash}, 1d 2h old`);
  expect(stdout).toMatch(/Stage +widen \(routine/);
  expect(stdout).toMatch(new RegExp(`EDGE2 +deployed +sends +${hash}\n`));
  expect(stdout.match(/blocks +accepts \w+, \w+\n/g)).toHaveLength(3);
  expect(stdout).toMatch(/sg-\w+ +IPv4 +6\/60 +IPv6 +2\/60/);
  expect(stdout).toMatch(/UTC +started +routine/);
  expect(stdout).not.toContain(FIRST_TOKEN);
  expect(stdout.split("\n").length).toBeLessThanOrEqual(24);
  expect(stdout.split("\n").filter((line) => line.length > 80)).toEqual([]);
});

test("status folds distributions that are alike, and keeps the odd one out", async () => {
  const deployment = await Deployment.start({ distributions: 12 });
  deployment.site.send(deployment.site.distributions[6], "a0value0that0someone0typed");
  const { stdout } = await deployment.run(["status"]);
  expect(stdout.match(/^ {2}EDGE.*? {2}/gm)).toEqual(["  EDGE1 and 10 more  ", "  EDGE7  "]);
});

test("only a terminal without NO_COLOR gets colour", async () => {
  const deployment = await Deployment.start();
  const hasEscapes = async (options) => (await deployment.run(["status"], options)).stdout.includes(ESCAPE);
  expect(await hasEscapes({ terminal: true })).toBe(true);
  expect(await hasEscapes({ terminal: true, env: { NO_COLOR: "1" } })).toBe(false);
  expect(await hasEscapes({})).toBe(false);
});

test("a deployment with one function is not an error, and one that fails does not hide the other", async () => {
  const deployment = await Deployment.start();
  deployment.onInvoke = ({ name }) => (name.endsWith("ranges") ? lambdaError(403, "AccessDeniedException") : undefined);
  expect(await deployment.run(["status"])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("Token"),
    stderr: expect.stringContaining("sync-ranges: You may not call"),
  });
  expect((await deployment.run(["status", "--only", "rotate"])).code).toBe(0);
  deployment.onInvoke = () => undefined;
  delete deployment.functions["originlock-sync-ranges"];
  const alone = await deployment.run(["status", "--json"]);
  expect([alone.code, Object.keys(alone.json())]).toEqual([0, ["rotate"]]);
});

test("a sync without targets counts as absent", async () => {
  const deployment = await Deployment.start();
  deployment.simulator.configure("sync-ranges", { idle: true });
  const status = await deployment.run(["status", "--json"]);
  expect([status.code, Object.keys(status.json())]).toEqual([0, ["rotate"]]);
  expect(await deployment.run(["sync"])).toMatchObject({ code: 1, stderr: expect.stringContaining("has no targets") });
});

test("sync --dry-run reads like a plan and writes nothing; sync then does it", async () => {
  const deployment = await Deployment.start();
  const plan = await deployment.run(["sync", "--dry-run"]);
  expect(plan.stdout).toMatch(/^# sg-\w+\n {2}\+ 198\.18\.0\.0\/23 +port 443\n/);
  expect(plan.stdout).toContain("Plan: 8 to add, 0 to retire, 0 to remove.");
  expect(deployment.writes).toEqual([]);
  expect((await deployment.run(["sync"])).stdout).toContain("Rules: 8 added");
  expect(deployment.group.rules).toHaveLength(8);
  expect((await deployment.run(["sync"])).stdout).toMatch(/^No changes\./);
});

test("removals from a list that shrank are held until sync --force", async () => {
  const deployment = await Deployment.start();
  await deployment.run(["sync"]);
  await deployment.advance(HOUR);
  deployment.publish(SAMPLE_RANGES.filter((cidr) => cidr !== "198.18.16.0/20"));
  expect(await deployment.run(["sync"])).toMatchObject({ code: 3, stdout: expect.stringMatching(/^held: /m) });
  expect((await deployment.run(["sync", "--force"])).code).toBe(0);
});

test("pause holds both functions until resume", async () => {
  const deployment = await Deployment.start();
  expect((await deployment.run(["pause"])).stdout).toMatch(/^rotate is paused.*\nsync-ranges is paused/);
  for (const command of ["status", "rotate", "sync"]) expect((await deployment.run([command])).code).toBe(3);
  expect(deployment.writes).toEqual([]);
  await deployment.run(["resume"]);
  expect((await deployment.run(["sync"])).code).toBe(0);
  expect((await deployment.run(["status"])).code).toBe(0);
});

test("token prints only the token, from a JSON secret too", async () => {
  const deployment = await Deployment.start({ secretKey: "origin" });
  expect(await deployment.run(["token"])).toMatchObject({ code: 0, stdout: `${FIRST_TOKEN}\n`, stderr: "" });
  expect((await deployment.run(["token", "--json"])).json()).toEqual({ token: FIRST_TOKEN });
});

test.each([
  ["an expired login", lambdaError(403, "ExpiredTokenException"), /login has expired.*aws sso login/],
  ["unknown credentials", lambdaError(403, "UnrecognizedClientException"), /does not accept your credentials/],
  [
    "a missing permission",
    lambdaError(403, "AccessDeniedException"),
    /may not call lambda:InvokeFunction on shop-rotate/,
  ],
  ["a wrong name", undefined, /no function shop-rotate in eu-west-1\. Check --name/],
  ["someone else's function", { status: 200, headers: {}, body: "null" }, /not originlock's function/],
  ["a fault in Lambda", lambdaError(500, "ServiceException"), /Try again in a moment/],
])("%s gets one line that says what to do", async (_, answer, message) => {
  const deployment = await Deployment.start();
  deployment.onInvoke = () => answer;
  const { code, stderr, json } = await deployment.run(["status", "--name", "shop", "--region", "eu-west-1", "--json"]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^error: [^\n]+\n$/);
  expect(stderr).toMatch(message);
  expect(json().error.message).toMatch(message);
});

test.each([
  [["rotat"], /Did you mean rotate/],
  [["rotate", "--emergancy"], /Did you mean --emergency/],
  [["rotate", "now"], /too many arguments/],
  [["rotate", "--wait", "--detach"], /cannot be used with/],
  [["rotate", "--table", ""], /a table's name/],
  [["status", "--region", "Ireland"], /such as eu-west-1/],
  [["rotate", "--config", "rotate.json"], /needs --table/],
])("%j is a usage error, and nothing is sent", async (argv, message) => {
  const deployment = await Deployment.start();
  const { code, stderr } = await deployment.run(argv);
  expect([code, deployment.invokes]).toEqual([2, []]);
  expect(stderr).toMatch(/^error: [^\n]+\n$/);
  expect(stderr).toMatch(message);
});
