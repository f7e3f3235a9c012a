import { ResourceError } from "../../base/errors.ts";
import type { Finding } from "../../reconciler/result.ts";
import type { Situation } from "../plan/situation.ts";
import { isForced } from "../plan/waivers.ts";

/** The findings for what cannot be read or written, unless AWS says that it has been deleted. */
export function unreachable({ journal }: Situation, findings: Finding[]): Finding[] {
  return findings.filter(
    ({ code, resource }) =>
      ["unreachable", "not-listed", "unfit-token"].includes(code) && journal.missingSince?.[resource] === undefined,
  );
}

/** What routine work throws, so that Lambda counts it and sends the event again. `errors` are by resource. */
export function failureOf(situation: Situation, findings: Finding[], errors: Map<string, unknown>): unknown {
  const first = unreachable(situation, findings).find(
    ({ code, resource }) => !isForced(situation.journal, code, resource),
  );
  return first && (errors.get(first.resource) ?? new ResourceError(first.message));
}

/** An error is all that its caller gets, so it too says first that the site is down. */
export function withOutageFirst(error: unknown, [first]: Finding[]): unknown {
  if (error instanceof Error && first?.code === "cloudfront-refused")
    error.message = `${first.message} ${error.message}`;
  return error;
}
