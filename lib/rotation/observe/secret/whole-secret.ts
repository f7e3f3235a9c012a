import type { Journal } from "../../journal.ts";
import type { Gap, SecretState } from "../../model.ts";
import { lastKnownSecret } from "../../plan/memory/last-known.ts";
import type { Attempts } from "../attempts.ts";
import type { Session } from "../session.ts";

/** The secret with the versions and labels that the work needs; or, if that cannot be read, as it was last known. */
export async function completeSecret(
  { secret, request, vault, invocation }: Session,
  journal: Journal,
  attempts: Attempts,
  id: string,
  current: SecretState | undefined,
  isAtRest: boolean,
): Promise<{ secret: SecretState; gaps: Gap[] }> {
  if (current && isAtRest) return { secret: current, gaps: [] };
  const named = [journal.current, journal.previous, journal.rotation, journal.rotation?.replaces, request];
  const versionIds = named.flatMap((one) => (one && "versionId" in one ? one.versionId : []));
  const resource = `${current?.arn} (its labels)`;
  const labels = current && attempts.read(resource, () => secret.readLabels());
  const whole = current && (await attempts.read(id, () => secret.readMore(current, versionIds, labels)));
  await labels;
  const problem = attempts.problemWith(resource);
  if (whole) return { secret: whole, gaps: problem ? [{ of: "the secret's labels", resource, problem }] : [] };

  const unread = attempts.problemWith(id);
  const lastKnown = unread && lastKnownSecret(journal, unread, (token) => vault.has(token), invocation.clock.now());
  if (!lastKnown) throw attempts.errors.get(id);
  return { secret: lastKnown, gaps: [] };
}
