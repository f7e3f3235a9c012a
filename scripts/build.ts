import { chmodSync, copyFileSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { zipSync } from "fflate";
import { bundle } from "./bundle.ts";
import { bundleFunction } from "./bundle-function.ts";
import { bundleLibrary } from "./bundle-library.ts";
import { licenceNotices } from "./licence-notices.ts";

const COMMAND = "dist/originlock.mjs";
const UNIX = 3;
const READABLE_FILE = 0o100644 * 2 ** 16;
// Zip stores local time, so a date made from local parts gives the same bytes in every time zone.
const FIXED_TIME = new Date(2020, 0, 1, 12);

for (const name of readdirSync("functions")) {
  const files = await bundleFunction({ entryPoints: [`functions/${name}/index.ts`] }, `dist/${name}`);
  const contents = Object.fromEntries(files.map((file) => [file, readFileSync(`dist/${name}/${file}`)]));
  const zip = zipSync(contents, { mtime: FIXED_TIME, os: UNIX, attrs: READABLE_FILE });
  const draft = `dist/${name}.zip.${process.pid}`;
  writeFileSync(draft, zip);
  renameSync(draft, `dist/${name}.zip`);
}

await bundleLibrary("dist");
for (const extension of ["mts", "cts"]) {
  copyFileSync("lib/verify/api.ts", `dist/verify.d.${extension}`);
  writeFileSync(`dist/register.d.${extension}`, "export {};\n");
}

await bundle({
  entryPoints: ["lib/cli/main.ts"],
  outfile: COMMAND,
  metafile: true,
  plugins: [licenceNotices("dist/THIRD-PARTY-LICENSES.txt")],
});
chmodSync(COMMAND, 0o755);
