import * as v from "valibot";
import { AwsError, hasCode } from "../../aws/aws-error.ts";
import { callFunction, queueEvent } from "../../aws/lambda.ts";
import { MINUTE, SECOND } from "../../base/clock.ts";
import { ResourceError } from "../../base/errors.ts";
import type { FunctionName } from "../../reconciler/result.ts";
import type { Connection } from "./connect.ts";
import { AbsentError, type FunctionEvent, type Functions, type Results } from "./functions.ts";

const ATTEMPTS = 3;
const SHORT_CALL = 3 * MINUTE;
// A sync runs to its end in one call, which Lambda ends after 15 minutes.
const LONG_CALL = 16 * MINUTE;

const anyResult = v.object({
  status: v.picklist(["done", "waiting", "held"]),
  steps: v.array(v.unknown()),
  findings: v.array(v.unknown()),
});

export function deployedFunctions(connection: Connection, moduleName: string): Functions {
  const { aws, region, runtime } = connection;

  /** Every event that the command sends is harmless when repeated, so a lost answer is asked for again. */
  async function send<Answer>(name: FunctionName, attempt: (fullName: string) => Promise<Answer>): Promise<Answer> {
    const fullName = `${moduleName}-${name}`;
    for (let attempts = 1; ; attempts++) {
      try {
        return await attempt(fullName);
      } catch (error) {
        const mayPass = error instanceof AwsError && (error.kind === "uncertain" || error.kind === "unavailable");
        if (hasCode(error, "ResourceNotFoundException")) {
          throw new AbsentError(`There is no function ${fullName} in ${region}. Check --name, --region and --profile.`);
        }
        if (!mayPass || attempts === ATTEMPTS) throw error;
        await runtime.clock.sleep((attempts * SECOND) / 2);
      }
    }
  }

  return {
    title: `${moduleName} in ${region}`,
    connection,
    call: <Name extends FunctionName>(name: Name, event: FunctionEvent) =>
      send(name, async (fullName) => {
        const isLong = name === "sync-ranges" && event.action === "reconcile";
        const result = await callFunction(aws, fullName, event, isLong ? LONG_CALL : SHORT_CALL);
        if (!v.is(anyResult, result))
          throw new ResourceError(`${fullName} is not originlock's function. Check --name.`);
        if ("idle" in result)
          throw new AbsentError(`${fullName} has no targets. Give the module security_groups, or another target.`);
        return result as Results[Name];
      }),
    queue: (name, event) => send(name, (fullName) => queueEvent(aws, fullName, event, SHORT_CALL)),
  };
}
