import { InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import * as v from "valibot";
import { OriginlockError } from "../base/errors.ts";
import type { Aws } from "./connection.ts";

/** The function ran and failed. Its message already names the cause and the remedy. */
export class FunctionError extends OriginlockError {
  override name = "FunctionError";
}

const json = v.pipe(v.string(), v.parseJson());
const failure = v.pipe(json, v.object({ errorMessage: v.string() }));

function invoke(aws: Aws, name: string, event: object, type: "RequestResponse" | "Event", timeLimit: number) {
  const command = new InvokeCommand({ FunctionName: name, InvocationType: type, Payload: JSON.stringify(event) });
  // As a write, the call gets a time limit of its own and is not sent again behind the caller's back.
  const permit = { beforeWrite: async () => timeLimit, writeUnanswered: () => {} };
  return aws.write(
    permit,
    { client: LambdaClient, action: "lambda:InvokeFunction", resource: name },
    (client, options) => client.send(command, options),
  );
}

/** The function's result; undefined when that is not JSON. */
export async function callFunction(aws: Aws, name: string, event: object, timeLimit: number): Promise<unknown> {
  const answer = await invoke(aws, name, event, "RequestResponse", timeLimit);
  const text = new TextDecoder().decode(answer.Payload);
  if (answer.FunctionError) {
    const parsed = v.safeParse(failure, text);
    throw new FunctionError(`${name} failed: ${parsed.success ? parsed.output.errorMessage : "see its log."}`);
  }
  const parsed = v.safeParse(json, text);
  return parsed.success ? parsed.output : undefined;
}

/** Queues an event, which Lambda delivers whatever becomes of the caller. */
export async function queueEvent(aws: Aws, name: string, event: object, timeLimit: number): Promise<void> {
  await invoke(aws, name, event, "Event", timeLimit);
}
