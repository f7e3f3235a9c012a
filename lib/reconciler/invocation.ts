import type { Aws } from "../aws/connection.ts";
import type { Table } from "../aws/dynamodb.ts";
import type { Redactor } from "../base/redactor.ts";
import type { AwsTime } from "./aws-time.ts";
import type { FunctionName } from "./result.ts";
import type { Runtime } from "./runtime.ts";
import type { Log, MetricValues } from "./telemetry.ts";

/** One run of a handler, and what it works with. */
export interface Invocation {
  name: FunctionName;
  runtime: Runtime;
  /** Every time below, and in the journal, is on this clock. */
  clock: AwsTime;
  aws: Aws;
  table: Table;
  log: Log;
  redactor: Redactor;
  /** Emitted when the invocation ends, however it ends, unless it only reads. */
  metrics: MetricValues;
  readonly startedAt: number;
  /** No new work starts after this. */
  readonly deadline: number;
  /** No timer is waited for beyond this. */
  readonly waitLimit: number;
}
