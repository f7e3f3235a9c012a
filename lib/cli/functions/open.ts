import type { Context } from "../context.ts";
import { UsageError } from "../exit.ts";
import { readConfigFile } from "../files/config-file.ts";
import { connect } from "./connect.ts";
import type { Functions } from "./functions.ts";

export async function openFunctions(context: Context): Promise<Functions> {
  const { name, config, table } = context.options;
  if (config !== undefined && table === undefined) {
    throw new UsageError("--config needs --table as well: the deployment's table, which holds its lease and journal.");
  }
  const file = config === undefined ? undefined : await readConfigFile(config);
  const connection = await connect(context);
  if (table === undefined) return (await import("./deployed.ts")).deployedFunctions(connection, name);
  return (await import("./local.ts")).localFunctions(connection, table, file);
}
