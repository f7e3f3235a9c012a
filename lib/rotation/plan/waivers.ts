import type { Finding } from "../../reconciler/result.ts";
import type { Journal } from "../journal.ts";
import type { Distribution, Gate, Observed, Problem } from "../model.ts";

// How the planner takes a resource that is broken:
//
//   gone          it sends nothing and admits nothing
//   unreachable   it sends or accepts what it last did, and steps that are safe on that footing go on
//   set aside     gone, or unreachable and forced: nothing waits for it, and it is caught up if it returns

export const FORCE = '"originlock reconcile --force"';

export type ResourceState = "read" | "gone" | "unreachable";

export const problemOf = ({ unread }: Observed): Problem | undefined => (unread === "skipped" ? undefined : unread);

export const isGone = (resource: Observed, now: number): boolean =>
  now >= (problemOf(resource)?.missing?.goneAt ?? Number.POSITIVE_INFINITY);

export function resourceState(journal: Journal, id: string, resource: Observed, now: number): ResourceState {
  if (isGone(resource, now)) return "gone";
  return problemOf(resource) || journal.unwritable?.[id] !== undefined ? "unreachable" : "read";
}

export function keepUnwritable(draft: Journal, keeps: (id: string) => boolean): void {
  const kept = Object.entries(draft.unwritable ?? {}).filter(([id]) => keeps(id));
  draft.unwritable = kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

/** How `Journal.forced` names a finding. */
export const forceKey = ({ code, resource }: Pick<Finding, "code" | "resource">): string => `${code} ${resource}`;

export const isForced = ({ forced = [] }: Journal, code: string, resource: string): boolean =>
  forced.includes(forceKey({ code, resource }));

export function isSetAside(journal: Journal, id: string, resource: Observed, now: number): boolean {
  const state = resourceState(journal, id, resource, now);
  return (
    state === "gone" ||
    (state === "unreachable" && isForced(journal, "unreachable", problemOf(resource)?.resource ?? id))
  );
}

export const isGateSetAside = (journal: Journal, gate: Gate, now: number): boolean =>
  isSetAside(journal, gate.id, gate, now) || (gate.room < 2 && isForced(journal, "no-room", gate.id));

export const isSenderSetAside = (journal: Journal, sender: Distribution, now: number): boolean =>
  sender.configured
    ? isSetAside(journal, sender.id, sender, now)
    : isForced(journal, "unconfigured-distribution", sender.id);
