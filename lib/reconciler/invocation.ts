import type { Aws } from "../aws/connection.ts";
import type { Table } from "../aws/dynamodb.ts";
import type { Clock } from "../base/clock.ts";
import type { Redactor } from "../base/redactor.ts";
import type { FunctionName } from "./result.ts";
import type { Runtime } from "./runtime.ts";
import type { Log, MetricValues } from "./telemetry.ts";

/** One run of a handler, and what it works with. */
export interface Invocation {
  name: FunctionName;
  runtime: Runtime;
  clock: Clock;
  aws: Aws;
  table: Table;
  log: Log;
  redactor: Redactor;
  /** Emitted when the invocation ends, however it ends, unless it only reads. */
  metrics: MetricValues;
  startedAt: number;
  /** No new work starts after this. */
  deadline: number;
  /** No timer is waited for beyond this. */
  waitLimit: number;
}
