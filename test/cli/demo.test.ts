import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runDemo } from "../../lib/cli/demo/demo.ts";
import { renderDemo } from "../../lib/cli/demo/render.ts";
import { lacksRangeData, realFeed } from "../range-data.ts";

function fileWith(text) {
  const path = join(mkdtempSync(join(tmpdir(), "originlock-")), "ip-ranges.json");
  writeFileSync(path, text);
  return path;
}

test("the demo serves every request, kills the leaked token, and fits 80 columns", async () => {
  const run = await runDemo();
  expect(run.requests).toEqual({ served: expect.toSatisfy((count) => count > 1000), refused: 0 });
  expect(run.emergency.stages.map(({ stage, sends, accepts }) => `${stage} ${sends} ${accepts}`)).toEqual([
    "mint B B",
    "widen B B,C",
    "promote B B,C",
    "switch B,C B,C",
    "drain C B,C",
    "retire C C",
  ]);
  expect(run.emergency.oldTokenDiedAt).toBeGreaterThan(run.emergency.stages.at(-1).at);
  expect(run.backDoors.map(({ served }) => served)).toEqual([0, 0, 0]);
  expect(Math.max(...renderDemo(run).map((line) => line.length))).toBeLessThanOrEqual(80);
});

test.skipIf(lacksRangeData)("with AWS's real file it shows 45 IPv4 and 3 IPv6 rules, and no refusal", async () => {
  const text = renderDemo(await runDemo({ feedFile: fileWith(realFeed()) })).join("\n");
  expect(text).toContain("45 IPv4 and 3 IPv6 rules");
  expect(text).toMatch(/requests served, 0 refused/);
});

test("a file that is not a range file is named in the error", async () => {
  await expect(runDemo({ feedFile: fileWith("{}") })).rejects.toThrow(/ip-ranges\.json cannot be used: it lacks/);
});
