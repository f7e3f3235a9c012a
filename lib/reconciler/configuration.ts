import { SECOND } from "../base/clock.ts";
import { ConfigError } from "../base/errors.ts";
import type { Invocation } from "./invocation.ts";

/** After this long, an invocation reads its configuration again before it acts. */
export const CONFIGURATION_LIFETIME = 5 * SECOND;

/** The function's configuration, not yet checked: `ORIGINLOCK_CONFIG` when set, otherwise the table's. A fill has its own item. */
export async function readConfiguration(
  { name, runtime, table }: Invocation,
  item: "config" | "fill" = "config",
): Promise<unknown> {
  const key = `${name}#${item}`;
  const fromEnvironment = item === "config" && runtime.env.ORIGINLOCK_CONFIG;
  const json = fromEnvironment || (await table.getDocument(key))?.json;
  if (json === undefined) {
    throw new ConfigError(
      `Table ${table.name} has no item ${key}. Apply the Terraform module${item === "config" ? ", or set ORIGINLOCK_CONFIG" : " with security_groups"}.`,
    );
  }
  try {
    return JSON.parse(json.replace(/^\uFEFF/, ""));
  } catch (error) {
    const source = fromEnvironment ? "ORIGINLOCK_CONFIG" : `The attribute "json" of item ${key} in table ${table.name}`;
    const position = /at position \d+/.exec(String(error))?.[0];
    throw new ConfigError(`${source} is not valid JSON${position ? ` ${position}` : ""}. Correct its syntax.`);
  }
}
