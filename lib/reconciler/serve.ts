import type { Context } from "aws-lambda";
import { Aws } from "../aws/connection.ts";
import { Table } from "../aws/dynamodb.ts";
import { SECOND } from "../base/clock.ts";
import { ConfigError } from "../base/errors.ts";
import { Redactor } from "../base/redactor.ts";
import { AwsTime } from "./aws-time.ts";
import { type CommonRequest, isMeasured } from "./event.ts";
import { heartbeatOf } from "./heartbeat.ts";
import type { Invocation } from "./invocation.ts";
import type { FunctionName, Result } from "./result.ts";
import type { Runtime } from "./runtime.ts";
import { Log, metricsLine } from "./telemetry.ts";

const LONGEST_RESERVE = 25 * SECOND;

export type LambdaContext = Pick<Context, "getRemainingTimeInMillis" | "awsRequestId">;
export type Handler<Outcome = Result> = (event: unknown, context: LambdaContext) => Promise<Outcome>;

/** Makes a Lambda handler: it checks the event, does the work, and masks, logs and counts the outcome. */
export function serve<Request extends CommonRequest, Outcome extends Result>(
  name: FunctionName,
  runtime: Runtime,
  parseEvent: (event: unknown) => Request,
  work: (request: Request, invocation: Invocation) => Promise<Outcome>,
): Handler<Outcome> {
  return async (event, context) => {
    const redactor = new Redactor();
    const log = new Log(name, context.awsRequestId, (line) => runtime.print(redactor.mask(line)));
    let counted: Invocation | undefined;
    let hasFailed = false;
    try {
      const request = parseEvent(event);
      const invocation = connect({ name, runtime, log, redactor }, request, context);
      if (isMeasured(request)) counted = invocation;
      const result = await work(request, invocation);
      invocation.metrics.Held = Number(
        result.findings.some(({ level, code }) => level === "hold" && code !== "paused"),
      );
      for (const { message, level: severity, ...finding } of result.findings)
        log.warn(message, { ...finding, severity });
      log.info("finished", { action: request.action, status: result.status, steps: result.steps.length });
      return result;
    } catch (cause) {
      hasFailed = true;
      const error = redactor.maskError(cause);
      log.error(error.message, { error });
      throw error;
    } finally {
      if (counted) emitMetrics(counted, hasFailed);
    }
  };
}

function emitMetrics({ name, runtime, table, log, metrics }: Invocation, hasFailed: boolean): void {
  const beat = heartbeatOf(name, runtime.env.ORIGINLOCK_LEAN_LIMITS, metrics, hasFailed);
  for (const complaint of beat?.complaints ?? []) log.warn(`Unwell: ${complaint}`);
  runtime.print(
    beat ? metricsLine("originlock", table.name, { Heartbeat: beat.value }) : metricsLine(name, table.name, metrics),
  );
}

function connect(
  parts: Pick<Invocation, "name" | "runtime" | "log" | "redactor">,
  request: CommonRequest,
  context: LambdaContext,
): Invocation {
  const { runtime } = parts;
  const tableName = runtime.env.ORIGINLOCK_TABLE;
  if (!tableName) throw new ConfigError("ORIGINLOCK_TABLE is not set: set it to the name of the DynamoDB table.");
  const clock = new AwsTime(runtime.clock);
  const startedAt = clock.now();
  const remaining = context.getRemainingTimeInMillis();
  const deadline = startedAt + remaining - Math.min(remaining / 10, LONGEST_RESERVE);
  const waitLimit = Math.min(deadline, startedAt + (request.waitSeconds ?? Number.POSITIVE_INFINITY) * SECOND);
  const aws = new Aws(runtime, { deadline, awaitPermissions: request.awaitPermissions });
  return {
    ...parts,
    clock,
    aws,
    table: new Table(aws, tableName, () => clock.listen()),
    metrics: { Attempt: 1 },
    get startedAt() {
      return startedAt + clock.offset;
    },
    get deadline() {
      return deadline + clock.offset;
    },
    get waitLimit() {
      return waitLimit + clock.offset;
    },
  };
}
