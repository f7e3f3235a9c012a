import { describe, expect, test } from "vitest";
import { SECOND } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { Deployment } from "./deployment.ts";

const COUNTING = { type: "waf-rule-group", startsAs: "count", mode: "count" };
const EMERGENCY = ["rotate", "--emergency"];
const NAMES_THE_MODE = /^The leaked token still works at rule group originlock \(whose mode is "count"/m;
const SAYS_TO_BLOCK = /Set its mode to "block".*\n {2}originlock reconcile.*\n$/;
const CLAIMS_SUCCESS = /Done|accept no other|no longer works/;

const start = (gates = [COUNTING]) =>
  Deployment.start(
    { distributions: 1, gates, config: { timing: { overlapSeconds: 0, settleSeconds: 5, drainSeconds: 5 } } },
    { timing: { deployment: 5 * SECOND, gateLag: SECOND } },
  );

describe.each([[[]], [["--table", "originlock"]]])("O9: with a gate that only counts (%j)", (way) => {
  test.each([
    ["an emergency", [], [COUNTING], []],
    ["an emergency with --wait", ["--wait"], [COUNTING], []],
    ["a cut", ["--cut-traffic", "--yes"], [COUNTING], []],
    ["an emergency that kills the token at another gate", [], [COUNTING, { type: "alb-rule" }], []],
    ["an emergency after a plain pause", ["--wait"], [COUNTING], ["pause"]],
  ])("%s exits 3, and names the mode", async (_, flags, gates, before) => {
    const deployment = await start(gates);
    for (const command of before) await deployment.run([command]);
    const { code, stdout } = await deployment.run([...EMERGENCY, ...flags, ...way]);
    expect([code, deployment.site.admits(FIRST_TOKEN)]).toEqual([3, true]);
    expect(stdout).toMatch(NAMES_THE_MODE);
    expect(stdout).toMatch(SAYS_TO_BLOCK);
    expect(stdout).not.toMatch(CLAIMS_SUCCESS);
  });

  test("--json exits 3 with one document, and gives the account on standard error", async () => {
    const { code, json, stderr } = await (await start()).run([...EMERGENCY, "--json", ...way]);
    expect([code, json().report.leak]).toMatchObject([3, { gates: [{ mode: "count" }], next: "block" }]);
    expect(stderr).toMatch(NAMES_THE_MODE);
  });

  test("--detach exits 3, since the emergency cannot kill the token by itself", async () => {
    const { code, stdout } = await (await start()).run([...EMERGENCY, "--detach", ...way]);
    expect([code, stdout]).toEqual([3, expect.stringMatching(NAMES_THE_MODE)]);
  });

  test("status and reconcile say the same afterwards, until the advice is followed", async () => {
    const deployment = await start();
    const { simulator, site } = deployment;
    await deployment.run([...EMERGENCY, ...way]);
    for (const command of ["status", "reconcile"]) {
      const { code, stdout } = await deployment.run([command, ...way]);
      expect([code, stdout]).toEqual([3, expect.stringMatching(SAYS_TO_BLOCK)]);
      expect(stdout).not.toMatch(CLAIMS_SUCCESS);
    }
    simulator.configure("rotate", { ...site.config, gates: [{ ...site.config.gates[0], mode: "block" }] });
    expect((await deployment.run(["reconcile", ...way])).code).toBe(0);
    await deployment.advance(SECOND);
    expect([site.admits(FIRST_TOKEN), (await deployment.run(["status", ...way])).code]).toEqual([false, 0]);
  });
});

test("a routine rotation with a gate that only counts is done, and does not say that it refuses others", async () => {
  const { code, stdout } = await (await start()).run(["rotate", "--wait"]);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/Done\. The token is \w+\. .*originlock only counts\.\n$/)]);
});

test("--detach exits 0 while the emergency goes on by itself, and says that the token still works", async () => {
  const { code, stdout } = await (await start([{ type: "alb-rule" }])).run([...EMERGENCY, "--detach"]);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/still works at .*\nTo follow the emergency/)]);
});

test.each([[[]], [["pause"]]])(
  "an emergency that is forced past an open gate exits 3, and says why (%j)",
  async (before) => {
    const deployment = await start([{ type: "waf-web-acl" }]);
    const [gate] = deployment.site.gates;
    gate.set([FIRST_TOKEN], true);
    for (const command of before) await deployment.run([command]);
    expect((await deployment.run(EMERGENCY)).code).toBe(3);
    const { code, stdout } = await deployment.run(["reconcile", "--force"]);
    expect([code, gate.tokens().includes(FIRST_TOKEN)]).toEqual([3, false]);
    expect(stdout).toMatch(/still works at web ACL site \(which admits anyone.*\nPut right what is named above/);
    expect(stdout).toMatch(/admits anyone: .*count/i);
    expect(stdout).not.toMatch(CLAIMS_SUCCESS);
  },
);

test("a pause is blamed when it is what keeps the leaked token in a gate", async () => {
  const deployment = await start([{ type: "alb-rule" }]);
  const [gate] = deployment.site.gates;
  await deployment.run(EMERGENCY);
  await deployment.run(["pause"]);
  gate.set([...gate.tokens(), FIRST_TOKEN]);
  const { code, stdout } = await deployment.run(["reconcile"]);
  expect([code, stdout]).toEqual([3, expect.stringMatching(/still works at .*\n.*\n {2}originlock resume\n$/)]);
});
