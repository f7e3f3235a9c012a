/** A failure whose message names the cause and the remedy. */
export class OriginlockError extends Error {
  override name = "OriginlockError";
  /** Whether observing again, after a pause, may get past it. */
  readonly retryable: boolean = false;
}

export class ConfigError extends OriginlockError {
  override name = "ConfigError";
}

export class EventError extends OriginlockError {
  override name = "EventError";
}

/** A resource is in a shape that cannot be worked on safely. */
export class ResourceError extends OriginlockError {
  override name = "ResourceError";
}

/** AWS answered, and does not have the resource. */
export class MissingError extends ResourceError {}

/** Something changed between our read and our write. */
export class ConflictError extends OriginlockError {
  override name = "ConflictError";
  override readonly retryable = true;
}

/** The invocation's deadline came before the work could start. */
export class OutOfTimeError extends OriginlockError {
  override name = "OutOfTimeError";
}

export const isRetryable = (error: unknown): boolean => error instanceof OriginlockError && error.retryable;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Like `Promise.all`, but nothing is still running when it throws, and a lasting failure wins over a passing one. */
export async function settleAll<T extends readonly unknown[] | []>(work: T) {
  const failures = (await Promise.allSettled(work)).flatMap((one) => (one.status === "rejected" ? [one.reason] : []));
  if (failures.length > 0) throw failures.find((failure) => !isRetryable(failure)) ?? failures[0];
  return Promise.all(work);
}
