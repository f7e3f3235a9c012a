import { describe, expect, test } from "vitest";
import { SECOND } from "../../lib/base/clock.ts";
import { CASES } from "./cases.ts";
import { Deployment } from "./deployment.ts";
import { fileWith } from "./files.ts";
import { runCommand } from "./host.ts";

const WAYS = [
  { way: "through Lambda", flags: [], isLocal: false },
  { way: "locally", flags: ["--table", "originlock"], isLocal: true },
];

// The shortest overlap that the command does not stay for without --wait.
const start = () =>
  Deployment.start(
    {
      distributions: 1,
      gates: [{ type: "alb-rule" }],
      config: { timing: { overlapSeconds: 330, settleSeconds: 5, drainSeconds: 5 } },
    },
    { timing: { deployment: 5 * SECOND, gateLag: SECOND } },
  );

const wordsOf = ({ line, file }, deployment) =>
  line.split(" ").map((word) => (word === "FILE" ? fileWith(file(deployment)) : word));

async function check({ code = 0, prints, leaves }, result, deployment) {
  expect(result.code, result.stdout + result.stderr).toBe(code);
  if (prints instanceof RegExp) expect(result.stdout).toMatch(prints);
  else expect(result.json()).toMatchObject(prints);
  await leaves?.(deployment);
}

describe.each(WAYS)("$way", ({ flags, isLocal }) => {
  test.each(CASES.filter(({ alone }) => !alone).map((row) => [row.line, row]))("%s", async (_, row) => {
    const deployment = await start();
    await row.given?.(deployment, (line) => deployment.run([...line.split(" "), ...flags]));
    const result = await deployment.run([...wordsOf(row, deployment), ...flags]);
    const services = new Set(deployment.requests.map(({ service }) => service));
    expect(services).not.toContain(isLocal ? "lambda" : "dynamodb");
    await check({ ...row, ...(!isLocal && row.inLambda) }, result, deployment);
  });
});

test.each(CASES.filter(({ alone }) => alone).map((row) => [row.line, row]))("%s", async (_, row) => {
  const deployment = await start();
  await check(row, await row.alone(wordsOf(row, deployment), deployment), deployment);
});

/** The first column of a section of the help. */
async function listedIn(section, ...command) {
  const { stdout } = await runCommand([...command, "--help"], { env: {} });
  const entries = stdout.split("\n\n").find((part) => part.startsWith(`${section}:`));
  return [...entries.matchAll(/^ {2}(\S.*?)(?: {2}|$)/gm)].map(([, entry]) => entry);
}

const flagsOf = async (...command) =>
  (await listedIn("Options", ...command)).flatMap((entry) => entry.match(/(?<!\S)--?[\w-]+/g));

test("the table has every command and flag that --help offers", async () => {
  const lines = CASES.map(({ line }) => line.split(" "));
  const commands = (await listedIn("Commands")).map((entry) => entry.split(" ")[0]);
  const common = await flagsOf();
  expect([commands, common]).toEqual([expect.arrayContaining(["rollback"]), expect.arrayContaining(["--table"])]);

  const lacking = common.filter((flag) => !lines.flat().includes(flag));
  for (const command of commands) {
    const words = lines.filter(([first]) => first === command).flat();
    const own = command === "help" ? [] : (await flagsOf(command)).filter((flag) => !common.includes(flag));
    lacking.push(...[command, ...own].filter((word) => !words.includes(word)).map((word) => `${command}: ${word}`));
  }
  expect(lacking).toEqual([]);
});
