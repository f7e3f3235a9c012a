import { messageOf, OriginlockError } from "../base/errors.ts";
import { isRecord } from "../base/schema.ts";

/** `uncertain`: no answer came, so a write may have been applied or may still be on its way. */
export type FailureKind = "throttled" | "conflict" | "unavailable" | "uncertain" | "denied" | "missing" | "refused";

const KIND_BY_CODE: [RegExp, FailureKind][] = [
  [/Throttl|^TooManyRequests|^(Request|Bandwidth)LimitExceeded$|^ProvisionedThroughputExceeded/, "throttled"],
  [/^(SlowDown|PriorRequestNotComplete)$/, "throttled"],
  [/^(PreconditionFailed|WAFOptimisticLockException|ConditionalCheckFailedException)$/, "conflict"],
  // The model blames the caller for these, and only its prose says to try again.
  [/^(WAFUnavailableEntity|WAFTagOperation|Transaction(Conflict|InProgress)|RequestExpired)/, "unavailable"],
  [/^(AccessDenied|UnauthorizedOperation)/, "denied"],
  [/NotFound|^NoSuch|^WAFNonexistentItem/, "missing"],
  [/^(AbortError|TimeoutError|RequestTimeout(Exception)?)$/, "uncertain"],
];

const REMEDIES: Record<FailureKind, string> = {
  throttled: "AWS is throttling; the next reconcile tries again.",
  conflict: "Something else keeps changing it; the next reconcile tries again.",
  unavailable: "The next reconcile tries again.",
  uncertain: "No answer came; check the network path to AWS.",
  denied: "Allow this action on this resource in the role's policy.",
  missing: "Check its name, region and account in the configuration.",
  refused: "Correct what AWS names; the next reconcile carries on.",
};

function classify(cause: unknown, code: string): FailureKind {
  const known = KIND_BY_CODE.find(([pattern]) => pattern.test(code));
  if (known) return known[1];
  if (!isRecord(cause)) return "refused";
  if (cause.$retryable || cause.$fault === "server") return "unavailable";
  const status = isRecord(cause.$metadata) ? cause.$metadata.httpStatusCode : undefined;
  if (status === 429) return "throttled";
  // A success whose body could not be read is as uncertain as no answer.
  if (typeof status === "number") return status >= 500 ? "unavailable" : status < 300 ? "uncertain" : "refused";
  return typeof cause.code === "string" && /^(E[A-Z_]+)$/.test(cause.code) ? "uncertain" : "refused";
}

export class AwsError extends OriginlockError {
  override name = "AwsError";
  override readonly retryable: boolean;
  /** AWS's name for the error. */
  readonly code: string;
  readonly kind: FailureKind;
  /** As IAM names it. */
  readonly action: string;
  readonly resource: string;

  constructor(action: string, resource: string, cause: unknown, awaitPermissions = false) {
    const code = cause instanceof Error ? cause.name : "Error";
    const kind = classify(cause, code);
    super(`${action} on ${resource} failed (${code}): ${messageOf(cause).replace(/\.$/, "")}. ${REMEDIES[kind]}`, {
      cause,
    });
    this.action = action;
    this.resource = resource;
    this.code = code;
    this.kind = kind;
    this.retryable = kind === "denied" ? awaitPermissions : kind !== "missing" && kind !== "refused";
  }
}

export const hasCode = (error: unknown, ...codes: string[]): error is AwsError =>
  error instanceof AwsError && codes.includes(error.code);
