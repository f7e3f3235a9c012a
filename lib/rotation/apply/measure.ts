import { SECOND } from "../../base/clock.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import type { Journal } from "../journal.ts";
import type { SecretState } from "../model.ts";

/** Sets the metrics that are ages. They are set as soon as they are known, so that a failure later keeps them. */
export function measure(
  { clock, metrics }: Invocation,
  { pausedSince, unfinishedSince }: Journal,
  secret?: SecretState,
): void {
  const secondsSince = (time = clock.now()) => Math.max(0, Math.round((clock.now() - time) / SECOND));
  metrics.PausedSeconds = secondsSince(pausedSince);
  metrics.UnfinishedSeconds = secondsSince(unfinishedSince);
  metrics.DriftRepairs ??= 0;
  if (secret) metrics.TokenAgeSeconds = secondsSince(secret.labelled.createdAt);
}
