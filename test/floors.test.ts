import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";

const FORBIDDEN = {
  "lib/base/up.ts": 'import "../aws/arn.ts";',
  "lib/aws/up.ts": 'import "../reconciler/lease.ts";',
  "lib/reconciler/up.ts": 'export type { Journal } from "../rotation/journal.ts";',
  "lib/rotation/across.ts": 'import "../ranges/config.ts";',
  "lib/ranges/apply/across.ts": 'import "../../rotation/config.ts";',
  "lib/ranges/sdk.ts": 'import "@aws-sdk/client-ec2";',
  "lib/rotation/journal.ts": 'import "./plan/planner.ts";',
  "lib/rotation/plan/impure.ts": 'import "../observe/observe.ts";',
  "lib/rotation/plan/rules/impure.ts": 'import "../../observe/gates/gate.ts";',
  "lib/rotation/observe/gates/across.ts": 'import "../../../ranges/config.ts";',
  "lib/rotation/observe/secret/sdk.ts": 'import "@aws-sdk/client-secrets-manager";',
  "lib/ranges/plan/impure.ts": 'import "../../reconciler/lease.ts";',
  "lib/audit/up.ts": 'import "../simulator/site.ts";',
  "lib/simulator/up.ts": 'import "../cli/exit.ts";',
  "lib/simulator/traffic/shared.ts": 'import "../../base/cidr.ts";',
  "lib/cli/up.ts": 'await import("../../functions/rotate/index.ts");',
  "functions/rotate/heavy.ts": 'import "../../lib/simulator/site.ts";',
  "lib/cli/one.ts": 'import type { Other } from "./other.ts";\nexport type One = Other[];',
  "lib/cli/other.ts": 'import type { One } from "./one.ts";\nexport type Other = { one: One };',
};

const ALLOWED = {
  "lib/aws/down.ts": 'import "../base/clock.ts";\nimport "@aws-sdk/client-ec2";',
  "lib/rotation/plan/down.ts": 'import "../../reconciler/result.ts";',
  "lib/rotation/plan/rules/beside.ts": 'import "../memory/remember.ts";',
  "lib/simulator/down.ts": 'import "../rotation/run.ts";',
};

test("the linter refuses imports that go up, across or in a circle, and no others", () => {
  const folder = mkdtempSync(join(tmpdir(), "originlock-floors-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const file of ["biome.json", "floors.grit", ".gitignore"]) cpSync(file, join(folder, file));
  for (const [file, text] of Object.entries({ ...FORBIDDEN, ...ALLOWED })) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  }
  const { stdout } = spawnSync(
    resolve("node_modules/.bin/biome"),
    ["lint", "--reporter=github", "--max-diagnostics=none"],
    {
      cwd: folder,
      encoding: "utf8",
    },
  );
  const refused = [
    ...stdout.matchAll(/^::error title=(?:plugin|\S+noImportCycles),file=\S*?((?:lib|functions)\/[^,]+)/gm),
  ];
  expect(new Set(refused.map(([, file]) => file))).toEqual(new Set(Object.keys(FORBIDDEN)));
});
