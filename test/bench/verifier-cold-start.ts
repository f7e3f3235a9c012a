import { execFile, execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { bundle } from "../../scripts/bundle.ts";
import { bundleFunction } from "../../scripts/bundle-function.ts";
import { serveItem } from "../verify/dynamodb.ts";
import { HEADER, itemOf, NEW } from "../verify/harness.ts";
import { FAKE_AWS, figure, median } from "./figure.ts";

const RUNS = 21;
const RELEASE = "4ac1a0b";
const headers = JSON.stringify({ [HEADER]: NEW });
const REPORT = "const { user, system } = process.cpuUsage(); console.log((user + system) / 1000); process.exit();";

const library = (file) => `
  const { createVerifier } = await import(${JSON.stringify(file)});
  if (!(await createVerifier({ table: "originlock", name: "app" }).accepts(${headers}))) throw new Error("refused");`;
const authorizer = (file) => `
  const { handler } = await import(${JSON.stringify(file)});
  if (!(await handler({ type: "REQUEST", version: "2.0", headers: ${headers} })).isAuthorized) throw new Error("refused");`;

/** 0.2.0's library and authorizer, built as it built them. */
async function buildRelease(folder) {
  execFileSync("tar", ["-xC", folder], {
    input: execFileSync("git", ["archive", RELEASE, "lib", "functions"], { maxBuffer: 2 ** 26 }),
  });
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
  const define = { "process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED": '"true"' };
  await bundle({
    entryPoints: [join(folder, "lib/verify/index.ts")],
    outfile: join(folder, "verify.mjs"),
    banner: {},
    define,
  });
  await bundleFunction({ entryPoints: [join(folder, "functions/authorize/index.ts")] }, join(folder, "authorize"));
}

export async function* coldStarts() {
  const folder = mkdtempSync(join(tmpdir(), "originlock-bench-"));
  await buildRelease(folder);
  const table = await serveItem(itemOf([NEW]));
  const env = {
    ...FAKE_AWS,
    HOME: folder,
    AWS_ENDPOINT_URL: table.endpoint,
    ORIGINLOCK_TABLE: "originlock",
    ORIGINLOCK_GATE: "app",
  };
  const scripts = [
    "",
    library(resolve("dist/verify.mjs")),
    library(join(folder, "verify.mjs")),
    authorizer(resolve("dist/authorize/index.mjs")),
    authorizer(join(folder, "authorize/index.mjs")),
  ];
  const times = scripts.map((code, index) => {
    writeFileSync(join(folder, `${index}.mjs`), code + REPORT);
    return [];
  });
  // In turn, so that a busy moment slows them all alike.
  for (let run = 0; run < RUNS; run++)
    for (const [index, taken] of times.entries())
      taken.push(Number((await promisify(execFile)(process.execPath, [join(folder, `${index}.mjs`)], { env })).stdout));
  table.close();
  rmSync(folder, { recursive: true });
  const [bare, ...rest] = times.map(median);
  const [ours, released, ourAuthorizer, releasedAuthorizer] = rest.map((time) => time - bare);
  yield figure("the library, against 0.2.0's", ours, released, "ms", 0.4);
  yield figure("the authorizer, against 0.2.0's", ourAuthorizer, releasedAuthorizer, "ms", 1);
}
