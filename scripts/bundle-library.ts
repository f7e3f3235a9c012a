import type { BuildOptions, Plugin } from "esbuild";
import { bundle } from "./bundle.ts";

const ENTRIES = {
  verify: "lib/verify/index.ts",
  register: "lib/verify/register.ts",
  "verify.on-demand": "lib/aws/table-access-by-sdk.ts",
};
const EXTENSIONS = { esm: ".mjs", cjs: ".cjs" } as const;

/**
 * originlock/verify and originlock/register, to import and to require. Settings that are not in the environment
 * take several times as much code as all the rest, so they are in a file of their own, loaded only if it is needed.
 */
export async function bundleLibrary(folder: string): Promise<void> {
  for (const format of ["esm", "cjs"] as const) {
    const path = `./verify.on-demand${EXTENSIONS[format]}`;
    const setAside: Plugin = {
      name: "set aside what is imported on demand",
      setup: (build) =>
        build.onResolve({ filter: /\/table-access-by-sdk\.ts$/ }, ({ kind }) =>
          kind === "dynamic-import" ? { path, external: true } : undefined,
        ),
    };
    const options: BuildOptions = {
      format,
      outdir: folder,
      outExtension: { ".js": EXTENSIONS[format] },
      // The banner's import.meta would break an application that is itself bundled as CommonJS.
      banner: {},
      // Not every loader of CommonJS has import().
      supported: { "dynamic-import": format === "esm" },
      // The SDK is bundled, so its notice about future releases on this Node does not apply.
      define: { "process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED": '"true"' },
      plugins: [setAside],
    };
    // One at a time, since what one entry imports on demand would keep another from shedding unused code.
    for (const [out, source] of Object.entries(ENTRIES)) await bundle({ ...options, entryPoints: { [out]: source } });
  }
}
