import { defineConfig } from "vitest/config";
import { skipReporter } from "./test/skip-reporter.ts";

const env = {
  AWS_ACCESS_KEY_ID: "testing",
  AWS_SECRET_ACCESS_KEY: "testing",
  AWS_REGION: "us-east-1",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
};

/** Long generated and exhaustive runs. */
const LONG = ["test/**/*.long.test.ts", "test/ranges/history.test.ts"];

const project = (name: string, include: string[], exclude: string[] = []) => ({
  test: { name, include, exclude, env, testTimeout: 180_000, hookTimeout: 180_000 },
});

/** Loading the SDK and the simulator costs more than most files' tests do, so the files of a worker share them. */
const simulated = (...which: Parameters<typeof project>) => ({
  test: { ...project(...which).test, isolate: false, setupFiles: ["test/quick-sdk.ts"] },
});

export default defineConfig({
  test: {
    reporters: ["default", skipReporter],
    projects: [
      simulated("unit", ["test/**/*.test.ts"], ["test/{contract,e2e,infra,package}/**", ...LONG]),
      simulated("long", LONG),
      project("contract", ["test/contract/**/*.test.ts"]),
      project("e2e", ["test/e2e/**/*.test.ts"]),
      project("infra", ["test/infra/**/*.test.ts"]),
      project("package", ["test/package/*.test.ts"]),
    ],
  },
});
