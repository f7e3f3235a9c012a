import { ResourceError } from "../../base/errors.ts";
import type { Finding } from "../../reconciler/result.ts";
import type { Situation } from "../plan/situation.ts";
import { isForced } from "../plan/trouble.ts";

/** The findings for what cannot be read or written, unless AWS says that it has been deleted. */
export function unreachable({ journal }: Situation, findings: Finding[]): Finding[] {
  return findings.filter(
    ({ code, resource }) =>
      ["unreachable", "not-listed"].includes(code) && journal.missingSince?.[resource] === undefined,
  );
}

/** Routine work fails, so that Lambda counts it and sends the event again. */
export function throwIfUnreachable(situation: Situation, findings: Finding[], errors: Map<string, unknown>): void {
  const first = unreachable(situation, findings).find(
    ({ code, resource }) => !isForced(situation.journal, code, resource),
  );
  if (first) throw errors.get(first.resource) ?? new ResourceError(first.message);
}
