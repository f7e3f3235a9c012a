import { Logger, type LogItem } from "@aws-lambda-powertools/logger";
import { Metrics } from "@aws-lambda-powertools/metrics";
import type { FunctionName } from "./result.ts";

const METRIC_NAMESPACE = "originlock";

export const METRIC_UNITS = {
  Attempt: "Count",
  Success: "Count",
  Held: "Count",
  PausedSeconds: "Seconds",
  TokenAgeSeconds: "Seconds",
  UnfinishedSeconds: "Seconds",
  DriftRepairs: "Count",
  FreeSlots: "Count",
  RulesAdded: "Count",
  RulesRemoved: "Count",
  Heartbeat: "Count",
} as const;

export type MetricValues = Partial<Record<keyof typeof METRIC_UNITS, number>>;

type Print = (line: string) => void;

/** Powertools' logger, writing through the runtime. */
export class Log extends Logger {
  readonly #print: Print;

  constructor(name: FunctionName, requestId: string | undefined, print: Print) {
    super({ serviceName: name, persistentKeys: { function_request_id: requestId } });
    this.#print = print;
  }

  protected override printLog(_level: number, item: LogItem): void {
    item.prepareForPrint();
    this.#print(JSON.stringify(item.getAttributes(), this.getJsonReplacer()));
  }
}

/** One line in CloudWatch's embedded metric format, with the dimensions `service` and `deployment`. */
export function metricsLine(name: FunctionName | "originlock", deployment: string, values: MetricValues): string {
  const metrics = new Metrics({ namespace: METRIC_NAMESPACE, serviceName: name, defaultDimensions: { deployment } });
  for (const [metric, unit] of Object.entries(METRIC_UNITS)) {
    const value = values[metric as keyof MetricValues];
    if (value !== undefined) metrics.addMetric(metric, unit, value);
  }
  return JSON.stringify(metrics.serializeMetrics());
}
