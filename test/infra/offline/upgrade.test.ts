import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { ROOT } from "../workspace.ts";
import { applied, isOffline } from "./cloud.ts";

/** What only ever ran during an apply, and the policy that has become `own_groups`. */
const GONE_SINCE_0_1_0 =
  /\.module\.fill_groups\[0\]\.|\.aws_dynamodb_table\.fill_groups|\.aws_lambda_invocation\.(fill_groups|reconcile_)|\.aws_iam_role_policy\.sync_ranges/;

const RECORDINGS = join(ROOT, "test/release");
const EXAMPLES = ["existing-alb", "new-site", "serverless"];
const RELEASES = [
  { release: "0.1.0", commit: "3030182", functions: 3, mayGo: GONE_SINCE_0_1_0, examples: EXAMPLES.slice(0, 2) },
  { release: "0.2.0", commit: "4ac1a0b", functions: 2, mayGo: /\.aws_lambda_invocation\./, examples: EXAMPLES },
];
const moduleOf = (release) => join(RECORDINGS, release, "infra.tar.gz");

const MAY_CHANGE = /^aws_(lambda_function|iam_role_policy|dynamodb_table_item|cloudwatch_(metric_alarm|dashboard))$/;

test("every recorded release is upgraded here", () => {
  expect(RELEASES.map(({ release }) => release)).toEqual(readdirSync(RECORDINGS).filter((name) => /^\d/.test(name)));
});

test.each(RELEASES)("the module of $release is commit $commit's", ({ release, commit }) => {
  expect(
    gunzipSync(readFileSync(moduleOf(release)))
      .subarray(0, 1024)
      .toString(),
  ).toContain(`comment=${commit}`);
});

test.each(RELEASES)("every example of $release is upgraded here", ({ release, examples }) => {
  const files = execFileSync("tar", ["-tzf", moduleOf(release)], { encoding: "utf8" });
  expect(files.match(/(?<=^infra\/examples\/)[\w-]+(?=\/$)/gm)).toEqual(examples);
});

describe.skipIf(!isOffline).each(RELEASES)(
  "from release $release, in mid-rotation",
  ({ release, functions, mayGo, examples }) => {
    test.each(examples)("%s is upgraded with nothing replaced that carries traffic or data", async (example) => {
      const stack = await applied(`infra/examples/${example}`, async ({ root, run }) => {
        for (const file of readdirSync(join(root, "infra"), { recursive: true }))
          if (file.endsWith(".tf")) rmSync(join(root, "infra", file));
        await run("tar", "-xzf", moduleOf(release), "-C", root);
        for (const name of ["rotate", "sync-ranges"])
          appendFileSync(join(root, `dist/${name}.zip`), "the release's build");
      });
      onTestFinished(stack.remove);
      // serverless has an authorizer and two applications.
      const others = example === "serverless" ? 3 : 0;
      expect((await stack.state()).all("aws_lambda_function")).toHaveLength(functions + others);
      await stack.rotateBehindItsBack();

      for (const part of ["infra", "dist"]) cpSync(join(ROOT, part), join(stack.root, part), { recursive: true });
      await stack.terraform("init");
      await stack.terraform("plan", "-out=plan");
      const { resource_changes } = JSON.parse(await stack.terraform("show", "-json", "plan"));
      const those = (action) => resource_changes.filter(({ change }) => change.actions.includes(action));
      expect(those("delete").flatMap(({ address }) => (mayGo.test(address) ? [] : address))).toEqual([]);
      expect(those("update").flatMap(({ address, type }) => (MAY_CHANGE.test(type) ? [] : address))).toEqual([]);

      await stack.terraform("apply", "plan");
      const state = await stack.state();
      expect([state.all("aws_lambda_function").length, state.all("aws_dynamodb_table").length]).toEqual([
        2 + others,
        1,
      ]);
      expect(await stack.changes()).toEqual({});
    });
  },
);
