import { isBuiltin } from "node:module";
import { basename, relative } from "node:path";
import type { BuildOptions, Plugin } from "esbuild";
import { bundle } from "./bundle.ts";

const ON_DEMAND = "on-demand";

/**
 * A function's folder: `index.mjs`, and beside it the packages that the SDK imports only on demand, such as single sign-on.
 * Lambda's own credentials need none of those, and within one file each cold start would have to parse them.
 * Resolves to the names of the files.
 */
export async function bundleFunction(source: Pick<BuildOptions, "entryPoints" | "stdin">, folder: string) {
  const sources = new Map<string, string>();
  const setAside: Plugin = {
    name: "set aside what is imported on demand",
    setup: (build) =>
      build.onResolve({ filter: /^[@\w]/ }, async ({ kind, path, resolveDir }) => {
        if (kind !== "dynamic-import" || isBuiltin(path)) return undefined;
        const file = `./${ON_DEMAND}/${path.replace("@", "").replaceAll("/", "-")}.mjs`;
        sources.set(file, (await build.resolve(path, { kind: "import-statement", resolveDir })).path);
        return { path: file, external: true };
      }),
  };
  const main = await bundle({ ...source, outfile: `${folder}/index.mjs`, plugins: [setAside], metafile: true });
  const imported = Object.values(main.metafile?.outputs ?? {}).flatMap(({ imports }) =>
    imports.map(({ path }) => path),
  );
  // They are found in any order, and the same commit must give the same bytes.
  const entryPoints = [...sources]
    .filter(([file]) => imported.includes(file))
    .sort()
    .map(([file, source]) => ({ in: source, out: basename(file, ".mjs") }));
  const rest = await bundle({
    entryPoints,
    outdir: `${folder}/${ON_DEMAND}`,
    outExtension: { ".js": ".mjs" },
    splitting: true,
    metafile: true,
  });
  return [
    "index.mjs",
    ...Object.keys(rest.metafile?.outputs ?? {})
      .map((path) => relative(folder, path))
      .sort(),
  ];
}
