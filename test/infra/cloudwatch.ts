import { MINUTE, SECOND } from "../../lib/base/clock.ts";

const STATISTICS = { Maximum: Math.max, Minimum: Math.min, Sum: (...values) => values.reduce((sum, one) => sum + one) };

/** CloudWatch's manual gives this for periods of five minutes. Real data from so far back is used before any is taken for missing. */
const EXTRA_PERIODS = 2;

export const seriesOf = (namespace, metric, dimensions) =>
  `${namespace} ${metric} ${Object.entries(dimensions).sort()}`;

/** The datapoints in a line of a function's log, if it is in the embedded format. */
export function datapointsIn(text) {
  const line = JSON.parse(text);
  return (line._aws?.CloudWatchMetrics ?? []).flatMap(({ Namespace, Dimensions, Metrics }) =>
    Dimensions.flatMap((names) =>
      Metrics.map(({ Name }) => ({
        series: seriesOf(Namespace, Name, Object.fromEntries(names.map((name) => [name, line[name]]))),
        value: line[Name],
      })),
    ),
  );
}

/** The first minute, if any, at which a rendered alarm is in the state ALARM. */
export function firesAt(alarm, datapoints, from, to) {
  const { namespace, metric_name, dimensions, statistic, threshold, evaluation_periods: needed } = alarm;
  const period = alarm.period * SECOND;
  const own = datapoints.filter(({ series }) => series === seriesOf(namespace, metric_name, dimensions));
  const isBreach = (value) =>
    alarm.comparison_operator === "LessThanThreshold" ? value < threshold : value > threshold;
  for (let now = from; now <= to; now += MINUTE) {
    const periods = Array.from({ length: needed + EXTRA_PERIODS }, () => []);
    for (const { at, value } of own) if (at <= now) periods[Math.floor((now - at) / period)]?.push(value);
    const real = periods.filter(({ length }) => length > 0).slice(0, needed);
    const isEnough = real.length === needed || alarm.treat_missing_data === "breaching";
    if (isEnough && real.every((values) => isBreach(STATISTICS[statistic](...values)))) return now;
  }
  return undefined;
}
