import * as v from "valibot";
import type { FunctionName } from "./result.ts";
import type { MetricValues } from "./telemetry.ts";

// Lean monitoring pays for one metric. A run that finds nothing wrong beats, and each function's alarm fires when its beats stop.
// The rotator beats upwards and the sync downwards, so that the metric's maximum watches one and its minimum the other.

const BEATS = { rotate: 1, "sync-ranges": -1 };

/** The alarms of full monitoring that watch a figure, by their names in the runbook. */
const limitsSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.record(v.string(), v.object({ metric: v.string(), threshold: v.number(), below: v.boolean() })),
);

export interface Heartbeat {
  value: number;
  /** One for each alarm that full monitoring would raise. */
  complaints: string[];
}

/** Undefined under full monitoring. Limits that cannot be read mean full, which has no beat, and so pages. */
export function heartbeatOf(
  name: FunctionName,
  limits: string | undefined,
  values: MetricValues,
  hasFailed: boolean,
): Heartbeat | undefined {
  const parsed = v.safeParse(limitsSchema, limits);
  if (!parsed.success) return undefined;
  const figures: Record<string, number | undefined> = { Success: 0, ...values };
  const entry = (alarm: string) => `See docs/runbook.md#${alarm}`;
  const breaches = Object.entries(parsed.output).flatMap(([alarm, { metric, threshold, below }]) => {
    const value = figures[metric];
    const isBreach = value !== undefined && (below ? value < threshold : value > threshold);
    return isBreach ? `${metric} is ${value}, which is ${below ? "under" : "over"} ${threshold}. ${entry(alarm)}` : [];
  });
  const complaints = hasFailed ? [`The run failed. ${entry(`${name}-errors`)}`, ...breaches] : breaches;
  return { value: complaints.length === 0 ? BEATS[name] : 0, complaints };
}
