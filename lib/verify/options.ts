import { ConfigError } from "../base/errors.ts";
import { VERIFIER_NAME } from "../base/verifier-item.ts";
import type { VerifierOptions } from "./api.ts";

export interface Settings {
  table: string;
  name: string;
  region?: string | undefined;
  exemptPaths: readonly string[];
  graceSeconds: number;
  log(line: string): void;
}

export const EXEMPT_PATH = /^\/[^?*]*$/;
export const TABLE = /^(?:arn:[\w-]+:dynamodb:([\w-]+):\d{12}:table\/)?[\w.-]{1,255}$/;

/** A mistake is thrown as the application starts, and not met by its first request. */
export function checkOptions(options: VerifierOptions | undefined): Settings {
  const {
    table = "",
    name = "",
    region,
    exemptPaths = [],
    graceSeconds = 900,
    log = (line) => console.warn(line),
    ...unknown
  }: Partial<VerifierOptions> = options ?? {};
  const isText = (value: unknown, pattern: RegExp) => typeof value === "string" && pattern.test(value);
  const [stray] = Object.keys(unknown);
  const problem = [
    stray !== undefined &&
      `${JSON.stringify(stray)} is not an option. They are table, name, region, exemptPaths, graceSeconds and log`,
    !isText(table, TABLE) &&
      "table must be the name or ARN of originlock's table. If it comes from the environment, check that the variable is set",
    !isText(name, VERIFIER_NAME) && "name must be the gate's name: up to 64 letters, digits, hyphens and underscores",
    region !== undefined && !isText(region, /^[a-z0-9-]+$/) && "region must be a region, such as eu-west-1",
    !(Array.isArray(exemptPaths) && exemptPaths.every((path) => isText(path, EXEMPT_PATH))) &&
      'exemptPaths must be a list of whole paths with no query or wildcard, such as ["/health"]',
    !(Number.isFinite(graceSeconds) && graceSeconds >= 0) && "graceSeconds must be a number of seconds, from 0",
    typeof log !== "function" && "log must be a function",
  ].find(Boolean);
  if (problem) throw new ConfigError(`createVerifier: ${problem}.`);
  return { table, name, region: region ?? TABLE.exec(table)?.[1], exemptPaths, graceSeconds, log };
}
