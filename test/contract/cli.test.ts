import { once } from "node:events";
import { expect, test } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { Deployment } from "../cli/deployment.ts";
import { fileWith } from "../cli/files.ts";
import { command, startCommand } from "./cli-process.ts";

const SITE = { distributions: 1, gates: [{ type: "waf-rule-group" }] };
const NO_KEYS = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };

test("the built command follows an emergency to its end, in plain lines when piped", async () => {
  const deployment = await Deployment.start(SITE);
  deployment.timePerInvoke = 2 * MINUTE;
  const { code, stdout, stderr } = await command(["rotate", "--emergency"], deployment.endpoint);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toMatch(/mint.*widen.*promote.*switch.*drain.*retire.*Done/s);
  expect(stdout.replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
  const [token, ...others] = deployment.site.gates[0].tokens();
  expect([token === FIRST_TOKEN, others]).toEqual([false, []]);
  expect((await command(["token"], deployment.endpoint)).stdout).toBe(`${token}\n`);
});

test("SIGINT ends the command with 130, and the rotation finishes without it", async () => {
  const deployment = await Deployment.start(SITE);
  const { child, finished } = startCommand(["rotate", "--emergency"], deployment.endpoint);
  deployment.onInvoke = ({ event }) => void (event.action === "status" && !child.killed && child.kill("SIGINT"));
  expect(await finished).toMatchObject({ code: 130, stderr: expect.stringContaining("keeps running") });
  await deployment.advance(14 * MINUTE);
  expect(deployment.site.gates[0].tokens()).not.toContain(FIRST_TOKEN);
});

test("the bundle holds the handlers: a UTF-16 file drives a rotation with no Lambda", async () => {
  const timing = { deployment: 0, gateLag: 0, call: 0 };
  const deployment = await Deployment.start({ ...SITE, gates: [{ type: "alb-rule" }] }, { start: Date.now(), timing });
  deployment.followsRealTime = true;
  const config = { ...deployment.site.config, timing: { settleSeconds: 0, drainSeconds: 0, overlapSeconds: 0 } };
  const file = fileWith(Buffer.from(`\uFEFF// by hand\r\n${JSON.stringify(config)}`, "utf16le"));
  const { code, stdout } = await command(
    ["rotate", "--config", file, "--table", deployment.table, "--json"],
    deployment.endpoint,
  );
  expect([code, JSON.parse(stdout).status, deployment.invokes]).toEqual([0, "done", []]);
  expect(deployment.site.gates[0].tokens()).not.toContain(FIRST_TOKEN);
});

test("--profile gives the credentials and the region, ahead of the environment's keys", async () => {
  const deployment = await Deployment.start(SITE);
  const AWS_CONFIG_FILE = fileWith(
    "[profile prod]\nregion=eu-west-2\naws_access_key_id=SIM-444455556666-\naws_secret_access_key=x\n",
  );
  const env = { AWS_CONFIG_FILE, AWS_REGION: undefined };
  await command(["status", "--profile", "prod", "--table", deployment.table], deployment.endpoint, env);
  expect(deployment.simulator.gateway.calls[0].request).toMatchObject({ account: "444455556666", region: "eu-west-2" });
});

const SSO =
  "[profile sso]\nsso_start_url=https://sso.example/start\nsso_region=us-east-1\nsso_account_id=111122223333\nsso_role_name=ops\n";

test.each([
  ["no credentials", [], NO_KEYS, /No AWS credentials were found/],
  ["no region", [], { AWS_REGION: undefined }, /No region is set/],
  ["an unknown profile", ["--profile", "prdo"], {}, /profile "prdo" is unknown/],
  ["a single sign-on session that is over", ["--profile", "sso"], {}, /aws sso login/],
])("with %s, it says what to do in one line", async (_, argv, env, message) => {
  const deployment = await Deployment.start(SITE);
  const AWS_CONFIG_FILE = fileWith(SSO);
  const { code, stderr } = await command(["status", ...argv], deployment.endpoint, {
    AWS_CONFIG_FILE,
    HOME: `${AWS_CONFIG_FILE}.home`,
    ...env,
  });
  expect([code, deployment.invokes]).toEqual([1, []]);
  expect(stderr).toMatch(/^error: [^\n]+\n$/);
  expect(stderr).toMatch(message);
});

test("a reader that leaves early causes no stack trace", async () => {
  const deployment = await Deployment.start(SITE);
  const { child, finished } = startCommand(["sync", "--dry-run"], deployment.endpoint);
  await once(child.stdout.destroy(), "close");
  expect(await finished).toMatchObject({ code: 0, stderr: "" });
});
