import { expect, test } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { commandLine } from "../../lib/cli/terminal/leak.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { Deployment, lambdaError } from "./deployment.ts";

const TWO_GATES = [{ type: "waf-web-acl" }, { type: "alb-rule" }];
const EMERGENCY = ["rotate", "--emergency", "--region", "us-east-1"];

async function start(gates = TWO_GATES) {
  const deployment = await Deployment.start({ gates }, { timing: { deployment: MINUTE } });
  await deployment.run(["reconcile"]);
  const fail = (action) =>
    deployment.simulator.gateway.intercept((call) => (action.test(call.action) ? { fail: "denied" } : undefined));
  const accepting = () => deployment.site.gates.map((gate) => gate.tokens().includes(FIRST_TOKEN));
  return { deployment, fail, accepting };
}

const lastLines = ({ stdout, stderr }, count = 3) => (stderr || stdout).trimEnd().split("\n").slice(-count);
const nextCommand = (run) => lastLines(run, 1)[0].trim().split(" ").slice(1);
const DEAD = ["The leaked token no longer works: no gate accepts it."];

test("an emergency that ends says that the leaked token is dead", async () => {
  const { deployment } = await start();
  const run = await deployment.run(EMERGENCY);
  expect([run.code, lastLines(run, 1)]).toEqual([0, DEAD]);
});

test.each([[[]], [["--table", "originlock"]]])(
  "one that is stopped says where it works, and its last line goes on (%j)",
  async (flags) => {
    const { deployment, fail, accepting } = await start();
    const mend = fail(/UpdateWebACL/);
    const stopped = await deployment.run([...EMERGENCY, ...flags]);
    expect([stopped.code, lastLines(stopped)]).toEqual([
      3,
      [
        expect.stringMatching(/^The leaked token still works at web ACL site, rule alb-2/),
        expect.stringContaining("To go on without"),
        ["  originlock reconcile --force --region us-east-1", ...flags].join(" "),
      ],
    ]);
    const status = await deployment.run(["status", "--region", "us-east-1", ...flags]);
    expect([status.stdout, lastLines(status)]).toEqual([
      expect.stringMatching(/web ACL site +UNREACHABLE/),
      lastLines(stopped),
    ]);

    const forced = await deployment.run(nextCommand(stopped));
    expect([accepting(), lastLines(forced)[0]]).toEqual([
      [true, false],
      "The leaked token still works at web ACL site.",
    ]);
    mend();
    expect((await deployment.run(nextCommand(forced))).code).toBe(0);
    expect(accepting()).toEqual([false, false]);
  },
);

test("one that ends without a deleted gate says both", async () => {
  const { deployment } = await start();
  deployment.site.gates[1].delete();
  const run = await deployment.run(EMERGENCY);
  expect([run.code, lastLines(run, 2)]).toEqual([3, [expect.stringMatching(/^held: .*no longer exists/), ...DEAD]]);
  expect((await deployment.run(["status"])).stdout).toMatch(/rule alb-2\S* +GONE/);
});

test.each([
  ["the table cannot be written", ({ fail }) => fail(/dynamodb:PutItem/), TWO_GATES],
  ["no token can be stored", ({ fail }) => fail(/PutSecretValue/), TWO_GATES],
  ["the secret cannot be read", ({ fail }) => fail(/GetSecretValue/), TWO_GATES],
  ["a gate has no room", () => {}, [{ type: "alb-rule", hosts: 4 }]],
  [
    "Lambda is down",
    ({ deployment }) => void Object.assign(deployment, { onInvoke: () => lambdaError(500, "ServiceException") }),
    TWO_GATES,
  ],
  ["all is paused", ({ deployment }) => deployment.run(["pause", "--all"]).then(() => {}), TWO_GATES],
])(
  "when %s, the last lines say that the token works, and give a command that leads to its end",
  async (_, stop, gates) => {
    const context = await start(gates);
    const mend = await stop(context);
    const run = await context.deployment.run(EMERGENCY);
    expect([run.code > 0, lastLines(run)[0]]).toEqual([true, expect.stringMatching(/leaked token still works at/)]);
    mend?.();
    const next = await context.deployment.run(nextCommand(run));
    if (nextCommand(run)[0] === "resume") await context.deployment.runSchedule(20);
    expect([next.code, context.accepting()]).toEqual([0, gates.map(() => false)]);
  },
);

test("when the table fails in mid-emergency, the last lines follow the error", async () => {
  const { deployment, fail } = await start();
  deployment.simulator.gateway.afterWrite(({ action }) => action.endsWith("UpdateDistribution") && fail(/dynamodb/));
  const run = await deployment.run(EMERGENCY);
  expect(lastLines(run, 4)).toEqual([
    expect.stringMatching(/^error: .*dynamodb/),
    expect.stringMatching(/^The leaked token still works at/),
    expect.stringMatching(/^Put right/),
    "  originlock reconcile --region us-east-1",
  ]);
});

test("the command to run next quotes what a shell would read", () => {
  expect(
    commandLine({ name: "shop", profile: "it's $(mine)", table: "shop", config: "my file.json" }, "reconcile"),
  ).toBe(`originlock reconcile --name shop --profile 'it'\\''s $(mine)' --table shop --config 'my file.json'`);
});

test("one that has the id of a routine rotation starts nothing, exits 3, and its last line starts one", async () => {
  const { deployment } = await start();
  await deployment.run(["rotate", "--wait", "--request-id", "ticket-7"]);
  const leaked = deployment.site.tokenAt("AWSCURRENT");
  const run = await deployment.run([...EMERGENCY, "--request-id", "ticket-7"]);
  expect([run.code, deployment.site.tokenAt("AWSCURRENT")]).toEqual([3, leaked]);
  expect(lastLines(await deployment.run(nextCommand(run)), 1)).toEqual(DEAD);
  expect(deployment.site.gates.flatMap((gate) => gate.tokens())).not.toContain(leaked);
});
