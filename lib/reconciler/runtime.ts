import { randomBytes } from "node:crypto";
import type { SdkConfig } from "../aws/connection.ts";
import { type Clock, systemClock } from "../base/clock.ts";
import { type Fetch, httpGet } from "../base/http.ts";

/** Everything that a function takes from the world around it. The simulator supplies its own. */
export interface Runtime {
  env: Record<string, string | undefined>;
  clock: Clock;
  randomHex(bytes: number): string;
  print(line: string): void;
  fetch: Fetch;
  /** Clients are kept for as long as this object lives. */
  sdk: SdkConfig;
}

export function systemRuntime(): Runtime {
  return {
    env: process.env,
    clock: systemClock,
    randomHex: (bytes) => randomBytes(bytes).toString("hex"),
    print: (line) => process.stdout.write(`${line}\n`),
    fetch: httpGet,
    sdk: {},
  };
}
