import { readSecretVersion } from "../../aws/secrets-manager.ts";
import { ResourceError } from "../../base/errors.ts";
import { parseRotationConfig } from "../../rotation/config.ts";
import { tokenIn } from "../../rotation/observe/secret/secret-value.ts";
import type { Context } from "../context.ts";
import { EXIT, UsageError } from "../exit.ts";
import { readConfigFile } from "../files/config-file.ts";
import { connect } from "../functions/connect.ts";
import { openFunctions } from "../functions/open.ts";

/** Read with the person's own credentials: leave to invoke the function is not leave to see the token. */
export async function token(context: Context): Promise<number> {
  const { aws, secretId, secretKey } = await findSecret(context);
  const stored = await readSecretVersion(aws, secretId, { stage: "AWSCURRENT" });
  if (!stored) throw new ResourceError(`The secret ${secretId} has no current value. Check its name and --region.`);
  const value = tokenIn(stored.text, { secretId, secretKey });
  if (context.options.json) context.out.json({ token: value });
  else context.out.verbatim([value]);
  return EXIT.ok;
}

async function findSecret(context: Context) {
  const { config } = context.options;
  if (config !== undefined) {
    const file = await readConfigFile(config);
    if (file.name !== "rotate") throw new UsageError(`${config} names no secret. Give the configuration of rotate.`);
    const { secretId, secretKey } = parseRotationConfig(file.config);
    return { aws: (await connect(context)).aws, secretId, secretKey };
  }
  const functions = await openFunctions(context);
  const { report } = await functions.call("rotate", { action: "status" });
  if (!report) throw new ResourceError("The function did not say where its secret is. Name it with --config.");
  return { aws: functions.connection.aws, secretId: report.secret.id, secretKey: report.secret.key };
}
