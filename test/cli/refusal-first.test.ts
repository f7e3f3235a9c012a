import { describe, expect, test } from "vitest";
import { Deployment } from "./deployment.ts";

const MESSAGE = 'The gate refuses what EDGE1 sends. Run "originlock reconcile --force".';
const OTHER = { code: "no-room", level: "warning", resource: "gate", message: "The gate has room for one token." };
const AT = "2030-01-07T00:00:00.000Z";

const resultWith = (findings, more = {}) => ({
  status: findings.some(({ level }) => level === "hold") ? "held" : more.waiting ? "waiting" : "done",
  steps: [],
  findings,
  report: {
    ...{ at: AT, stage: "idle", token: { hash: "af0edda1e799", createdAt: AT, ageSeconds: 0 } },
    ...{ distributions: [], gates: [], history: [], ...more },
  },
});

/** The rotator gives these answers in turn, and then the last for good. */
async function answering(...results) {
  const deployment = await Deployment.start();
  deployment.onInvoke = ({ name, isQueued }) => {
    if (isQueued) return { status: 202, headers: {}, body: "" };
    if (name !== "originlock-rotate") return undefined;
    return { status: 200, headers: {}, body: JSON.stringify(results.length > 1 ? results.shift() : results[0]) };
  };
  return deployment;
}

const SWITCHING = { stage: "switch", waiting: { reason: "EDGE1 to deploy" } };

describe.each(["hold", "warning"])("a %s that CloudFront is refused", (level) => {
  const refusal = { code: "cloudfront-refused", level, resource: "EDGE1", message: MESSAGE };
  const placesOf = (stdout) => stdout.split("\n").flatMap((line, index) => (line.endsWith(MESSAGE) ? index : []));

  test.each(["status", "rotate", "rotate --dry-run", "rotate --detach", "rollback", "reconcile", "pause", "resume"])(
    "is the first line of %s, once",
    async (line) => {
      const { stdout } = await (await answering(resultWith([refusal, OTHER]))).run(line.split(" "));
      expect(placesOf(stdout)).toEqual([0]);
    },
  );

  test("is the first finding of --json", async () => {
    const deployment = await answering(resultWith([OTHER], SWITCHING), resultWith([refusal, OTHER]));
    expect((await deployment.run(["rotate", "--json"])).json().findings).toEqual([refusal, OTHER]);
  });

  test("is said again above the conclusion, when stages have followed it", async () => {
    const deployment = await answering(resultWith([refusal], SWITCHING), resultWith([refusal]));
    const { stdout } = await deployment.run(["reconcile"]);
    expect(stdout).toMatch(/^\w+: The gate refuses.*switch.*\n\w+: The gate refuses[^\n]*\n[^\n]*The token is/s);
  });

  test("is not in the result once it has ended", async () => {
    const deployment = await answering(resultWith([refusal], SWITCHING), resultWith([]));
    expect((await deployment.run(["reconcile", "--json"])).json().findings).toEqual([]);
  });
});
