import { expect, test } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { Deployment, lambdaError } from "./deployment.ts";

const ONE_GATE = { distributions: 1, gates: [{ type: "alb-rule" }] };
const start = (spec = {}) => Deployment.start({ ...ONE_GATE, ...spec }, { timing: { deployment: MINUTE } });
const stagesIn = (stdout) => [...stdout.matchAll(/^ +\d+:\d\d {2}(\w+)/gm)].map(([, stage]) => stage);
const mints = ({ writes }) => writes.filter(({ action }) => action === "secretsmanager:PutSecretValue").length;
const accepted = ({ site }) => site.gates[0].tokens();

test("rotate shows each stage with its time, and leaves at the overlap, which ends by itself", async () => {
  const deployment = await start();
  const { code, stdout } = await deployment.run(["rotate"]);
  const token = deployment.site.tokenAt("AWSCURRENT");
  expect(code).toBe(0);
  expect(stagesIn(stdout)).toEqual(["mint", "widen", "promote", "switch", "drain"]);
  expect(stdout).toMatch(/^ {2}1:\d\d {2}switch/m);
  expect(stdout).toMatch(/old token is accepted for another 1h/);
  expect(stdout).not.toContain(token);
  expect(accepted(deployment).sort()).toEqual([FIRST_TOKEN, token].sort());
  await deployment.runSchedule(70);
  expect(accepted(deployment)).toEqual([token]);
});

test("a terminal gets a running clock, which is wiped before the next line", async () => {
  const deployment = await start();
  const { stdout } = await deployment.run(["rotate"], { terminal: true, env: { NO_COLOR: "1" } });
  const frames = stdout.split("\r\x1b[K");
  expect(frames).toContainEqual(expect.stringMatching(/^ {2}0:30 {2}widen, 4\ds to wait/));
  expect(frames.filter((frame) => frame.includes("Ctrl-C") && frame.includes("\n"))).toEqual([]);
});

test("--wait stays until the old token is gone, even with no schedule to finish the work", async () => {
  const deployment = await start({ config: { timing: { overlapSeconds: 1000 } } });
  const { code, stdout } = await deployment.run(["rotate", "--wait"]);
  expect([code, stagesIn(stdout).at(-1)]).toEqual([0, "retire"]);
  expect(accepted(deployment)).toEqual([deployment.site.tokenAt("AWSCURRENT")]);
});

test("an emergency is followed to its end, and --json is one document", async () => {
  const deployment = await start();
  const result = (await deployment.run(["rotate", "--emergency", "--json"])).json();
  expect(result).toMatchObject({
    status: "done",
    requestId: deployment.invokes[0].event.requestId,
    report: { stage: "idle" },
  });
  expect(accepted(deployment)).not.toContain(FIRST_TOKEN);
});

test("R15: an emergency whose answer is lost is sent again with its id, and makes one token", async () => {
  const deployment = await start();
  deployment.onInvoke = () => (deployment.invokes.length === 1 ? "lose" : undefined);
  const { code } = await deployment.run(["rotate", "--emergency"]);
  const [first, second] = deployment.invokes;
  expect(second.event).toEqual(first.event);
  expect([code, mints(deployment)]).toEqual([0, 1]);
});

test("a repeated --request-id starts nothing", async () => {
  const deployment = await start();
  await deployment.run(["rotate", "--emergency", "--request-id", "incident-7"]);
  const { stdout } = await deployment.run(["rotate", "--emergency", "--request-id", "incident-7"]);
  expect(stdout).toContain("seen before");
  expect([stagesIn(stdout), mints(deployment)]).toEqual([[], 1]);
});

test("Ctrl-C says that the rotation goes on, and it does, with no further call", async () => {
  const deployment = await start();
  const interruption = new Promise((interrupt) => {
    deployment.onInvoke = ({ event }) => (event.action === "status" ? interrupt() : undefined);
  });
  const { code, stderr } = await deployment.run(["rotate", "--emergency"], { interruption });
  expect(code).toBe(130);
  expect(stderr).toContain("keeps running");
  expect(accepted(deployment)).toContain(FIRST_TOKEN);
  await deployment.advance(10 * MINUTE);
  expect(accepted(deployment)).not.toContain(FIRST_TOKEN);
});

test("Ctrl-C before the first answer gives the id with which a retry is harmless", async () => {
  const deployment = await start();
  const interruption = new Promise((interrupt) => Object.assign(deployment, { onInvoke: () => interrupt() }));
  const { stderr } = await deployment.run(["rotate"], { interruption });
  expect(stderr).toContain(`--request-id ${deployment.invokes[0].event.requestId}`);
});

test("--detach records the request, queues the work and returns", async () => {
  const deployment = await start();
  expect((await deployment.run(["rotate", "--detach"])).code).toBe(0);
  expect(deployment.invokes).toMatchObject([
    { event: { action: "rotate", waitSeconds: 0 }, isQueued: false },
    { event: { action: "reconcile" }, isQueued: true },
  ]);
});

test("a failure of the queued work reaches the person", async () => {
  const deployment = await start();
  deployment.simulator.gateway.intercept(({ action }) =>
    action === "cloudfront:UpdateDistribution" ? { fail: "denied" } : undefined,
  );
  const { code, stderr } = await deployment.run(["rotate"]);
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /^The request is recorded.*\nerror: originlock-rotate failed: cloudfront:UpdateDistribution on .*\n$/,
  );
});

test("a passing failure of Lambda does not end the watch", async () => {
  const deployment = await start();
  deployment.onInvoke = () =>
    ({ 4: lambdaError(500, "ServiceException"), 6: lambdaError(429, "TooManyRequestsException") })[
      deployment.invokes.length
    ];
  expect((await deployment.run(["rotate", "--emergency"])).code).toBe(0);
});

test("R13: a rotation that is held names the cause, and exits 3", async () => {
  const deployment = await start({ config: { timing: { overlapSeconds: 0 } } });
  deployment.site.addDistribution("PREVIEW", FIRST_TOKEN);
  const { code, stdout } = await deployment.run(["rotate"]);
  expect(code).toBe(3);
  expect(stdout).toMatch(/^held: .*PREVIEW/m);
});

test("--dry-run lists the steps to the end, and writes nothing", async () => {
  const deployment = await start();
  const { code, stdout } = await deployment.run(["rotate", "--emergency", "--cut-traffic", "--dry-run"]);
  expect([code, deployment.writes]).toEqual([0, []]);
  expect(stdout).toMatch(/store a new token.*EDGE1 +send .*Nothing was changed/s);
});

test.each([
  ["without --emergency", ["--yes"], undefined],
  ["with no terminal to ask at", ["--emergency"], undefined],
  ["when the answer is not yes", ["--emergency"], async () => "n"],
])("--cut-traffic sends nothing %s", async (_, argv, ask) => {
  const deployment = await start();
  const { code } = await deployment.run(["rotate", "--cut-traffic", ...argv], { ask });
  expect([code, deployment.invokes]).toEqual([2, []]);
});

test.each([
  ["--yes", ["--yes"], undefined],
  ["the answer yes", [], async () => " Yes "],
])("--cut-traffic goes ahead on %s", async (_, argv, ask) => {
  const deployment = await start();
  await deployment.run(["rotate", "--emergency", "--cut-traffic", "--detach", ...argv], { ask });
  expect(accepted(deployment)).toHaveLength(1);
  expect(accepted(deployment)).not.toContain(FIRST_TOKEN);
});

test("rollback during the overlap brings the old token back", async () => {
  const deployment = await start();
  await deployment.run(["rotate"]);
  expect((await deployment.run(["rollback"])).code).toBe(0);
  expect(deployment.site.sentBy(deployment.site.distributions[0])).toEqual([FIRST_TOKEN]);
});

test("reconcile moves a site that is locked by hand to a new secret's token, gates first", async () => {
  const deployment = await start();
  const { site } = deployment;
  const token = "the0first0of0a0new0secret0";
  const secret = deployment.simulator.secretsManager.create("new");
  secret.put(token);
  deployment.simulator.configure("rotate", { ...site.config, secretId: secret.arn });
  const admittedAtSwitch = [];
  deployment.simulator.gateway.afterWrite(({ action }) => {
    if (action === "cloudfront:UpdateDistribution") admittedAtSwitch.push(site.admits(FIRST_TOKEN), site.admits(token));
  });
  expect((await deployment.run(["reconcile"])).code).toBe(0);
  expect(site.sentBy(site.distributions[0])).toEqual([token]);
  expect(admittedAtSwitch).toEqual([true, true]);
});

test("reconcile puts a distribution right that lost its token", async () => {
  const deployment = await start();
  const { site } = deployment;
  await deployment.run(["reconcile"]);
  site.send(site.distributions[0], "a0value0that0someone0typed");
  expect((await deployment.run(["reconcile"])).code).toBe(0);
  expect(site.sentBy(site.distributions[0])).toEqual([FIRST_TOKEN]);
});
