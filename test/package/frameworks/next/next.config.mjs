import { resolve } from "node:path";

// It is built in .built/next, beside the node_modules of its version.
const root = resolve(import.meta.dirname, "../..");

export default {
  outputFileTracingRoot: root,
  experimental: { cpus: 1 },
  rewrites: async () => [{ source: "/elsewhere", destination: process.env.ELSEWHERE }],
};
