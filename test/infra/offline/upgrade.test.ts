import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { ROOT } from "../workspace.ts";
import { applied, isOffline } from "./cloud.ts";

const RELEASE = join(ROOT, "test/release/0.1.0/infra.tar.gz");

/** What only ever ran during an apply, and the policy that has become `own_groups`. */
const MAY_GO =
  /\.module\.fill_groups\[0\]\.|\.aws_dynamodb_table\.fill_groups|\.aws_lambda_invocation\.(fill_groups|reconcile_)|\.aws_iam_role_policy\.sync_ranges/;
const MAY_CHANGE = /^aws_(lambda_function|iam_role_policy|dynamodb_table_item|cloudwatch_(metric_alarm|dashboard))$/;

test("the release's module is commit 3030182's", () => {
  expect(gunzipSync(readFileSync(RELEASE)).subarray(0, 1024).toString()).toContain("comment=3030182");
});

describe.skipIf(!isOffline)("from release 0.1.0, in mid-rotation", () => {
  test.each(["existing-alb", "new-site"])(
    "%s is upgraded with nothing replaced that carries traffic or data",
    async (example) => {
      const stack = await applied(`infra/examples/${example}`, async ({ root, run }) => {
        for (const file of readdirSync(join(root, "infra"), { recursive: true }))
          if (file.endsWith(".tf")) rmSync(join(root, "infra", file));
        await run("tar", "-xzf", RELEASE, "-C", root);
        for (const name of ["rotate", "sync-ranges"])
          appendFileSync(join(root, `dist/${name}.zip`), "the release's build");
      });
      onTestFinished(stack.remove);
      expect((await stack.state()).all("aws_lambda_function")).toHaveLength(3);
      await stack.rotateBehindItsBack();

      for (const part of ["infra", "dist"]) cpSync(join(ROOT, part), join(stack.root, part), { recursive: true });
      await stack.terraform("init");
      await stack.terraform("plan", "-out=plan");
      const { resource_changes } = JSON.parse(await stack.terraform("show", "-json", "plan"));
      const those = (action) => resource_changes.filter(({ change }) => change.actions.includes(action));
      expect(those("delete").flatMap(({ address }) => (MAY_GO.test(address) ? [] : address))).toEqual([]);
      expect(those("update").flatMap(({ address, type }) => (MAY_CHANGE.test(type) ? [] : address))).toEqual([]);

      await stack.terraform("apply", "plan");
      const state = await stack.state();
      expect([state.all("aws_lambda_function").length, state.all("aws_dynamodb_table").length]).toEqual([2, 1]);
      expect(await stack.changes()).toEqual({});
    },
  );
});
