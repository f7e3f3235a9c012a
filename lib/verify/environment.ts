import { ConfigError } from "../base/errors.ts";
import { VERIFIER_NAME } from "../base/verifier-item.ts";
import { checkOptions, EXEMPT_PATH, type Settings, TABLE } from "./options.ts";

/** The settings of the preload and of the authorizer. A mistake names its variable. */
export function settingsFrom(env: NodeJS.ProcessEnv): Settings {
  const wrong = (variable: string, what: string) =>
    new ConfigError(`${variable} is ${env[variable] ? JSON.stringify(env[variable]) : "not set"}. Set it to ${what}.`);
  const {
    ORIGINLOCK_TABLE: table = "",
    ORIGINLOCK_GATE: name = "",
    ORIGINLOCK_EXEMPT_PATHS: paths = "",
    ORIGINLOCK_GRACE_SECONDS: grace = "",
  } = env;
  const exemptPaths = paths.split(",").flatMap((path) => path.trim() || []);
  if (!TABLE.test(table)) throw wrong("ORIGINLOCK_TABLE", "the name or ARN of originlock's table");
  if (!VERIFIER_NAME.test(name))
    throw wrong("ORIGINLOCK_GATE", "the gate's name: up to 64 letters, digits, hyphens and underscores");
  if (!exemptPaths.every((path) => EXEMPT_PATH.test(path) && !/\s/.test(path)))
    throw wrong(
      "ORIGINLOCK_EXEMPT_PATHS",
      "whole paths with commas between them and no query or wildcard, such as /health,/ready",
    );
  if (!/^(\d{1,15}(\.\d+)?)?$/.test(grace.trim()))
    throw wrong("ORIGINLOCK_GRACE_SECONDS", "a number of seconds, from 0");
  return checkOptions({ table, name, exemptPaths, graceSeconds: grace.trim() ? Number(grace) : undefined });
}
