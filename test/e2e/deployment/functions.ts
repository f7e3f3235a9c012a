import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { CreateFunctionCommand, InvokeCommand, LambdaClient } from "@aws-sdk/client-lambda";
import { ROOT } from "../../infra/workspace.ts";

/** Creates each rendered function from its built zip, under the role of its own module. */
export async function createFunctions({ client }, states, roleArns) {
  const lambda = client(LambdaClient);
  const arns = {};
  for (const { resources } of states) {
    for (const { address, values } of resources.filter(({ type }) => type === "aws_lambda_function")) {
      const role = resources.find((one) => one.address === address.replace("aws_lambda_function", "aws_iam_role"));
      const { FunctionArn } = await lambda.send(
        new CreateFunctionCommand({
          FunctionName: values.function_name,
          Role: roleArns[role.values.name],
          Code: { ZipFile: readFileSync(join(ROOT, "dist", basename(values.filename))) },
          Handler: values.handler,
          Runtime: values.runtime,
          MemorySize: values.memory_size,
          Timeout: values.timeout,
          Environment: { Variables: values.environment[0].variables },
        }),
      );
      arns[values.function_name] = FunctionArn;
    }
  }

  /** The function's result. If it fails, this throws its message. */
  async function invoke(FunctionName, event) {
    const answer = await lambda.send(new InvokeCommand({ FunctionName, Payload: JSON.stringify(event) }));
    const result = JSON.parse(answer.Payload.transformToString());
    if (answer.FunctionError) throw new Error(`${FunctionName} failed: ${result.errorMessage}`);
    return result;
  }

  return { arns, invoke };
}
