import { type BuildOptions, type BuildResult, build } from "esbuild";

/** One self-contained ES module. Benchmarks build their baselines with it too. */
export async function bundle(options: BuildOptions): Promise<BuildResult> {
  return build({
    bundle: true,
    platform: "node",
    target: "node20",
    format: "esm",
    // The SDK's ES modules can be tree-shaken; its CommonJS ones cannot.
    mainFields: ["module", "main"],
    minifyWhitespace: true,
    minifySyntax: true,
    // Some dependencies are CommonJS and require Node's built-in modules.
    banner: {
      js: 'import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);',
    },
    logLevel: "warning",
    ...options,
  });
}
