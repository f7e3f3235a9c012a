import { MINUTE } from "../../base/clock.ts";
import type { Finding } from "../../reconciler/result.ts";
import type { Journal, Rotation } from "../journal.ts";
import { type Distribution, type Gate, type Observed, problemOf } from "../model.ts";

// All that can set check.ts aside. Nothing sets G2 aside.
//
// | Waiver | Who is not asked                                   | Until                              |
// |--------|----------------------------------------------------|------------------------------------|
// | gone   | A resource that AWS says does not exist            | It exists again                    |
// | force  | A resource that a finding named                    | It is mended, or the next rotation |
// | cut    | Every sender, when a gate is given the cut's token | Ten minutes have passed            |
// | cut    | Every gate, when a sender moves, once one is cut   | That gate has caught up            |
//
// What is gone or forced is "set aside": the work may also finish without it.

export const FORCE = '"originlock reconcile --force"';

/** Nobody wants the outage much later than they asked for it. */
export const CUT_WINDOW = 10 * MINUTE;

export const isCutting = (rotation: Rotation | undefined, now: number): boolean =>
  rotation?.cutTraffic === true && now < (rotation.cutUntil ?? rotation.startedAt + CUT_WINDOW);

export const hasCutBegun = (rotation: Rotation | undefined): boolean =>
  rotation?.cutTo !== undefined && rotation.cutTo === rotation.token;

export const isPassedByCut = ({ rotation }: Journal, { id }: Gate): boolean =>
  rotation?.behindCut?.includes(id) ?? false;

/** How `Journal.forced` names a finding. */
export const forceKey = ({ code, resource }: Pick<Finding, "code" | "resource">): string => `${code} ${resource}`;

export const isForced = ({ forced = [] }: Journal, code: string, resource: string): boolean =>
  forced.includes(forceKey({ code, resource }));

export const isGone = (resource: Observed, now: number): boolean =>
  now >= (problemOf(resource)?.missing?.goneAt ?? Number.POSITIVE_INFINITY);

export type ResourceState = "read" | "gone" | "unreachable";

export function resourceState(journal: Journal, id: string, resource: Observed, now: number): ResourceState {
  if (isGone(resource, now)) return "gone";
  return problemOf(resource) || journal.unwritable?.[id] !== undefined ? "unreachable" : "read";
}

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
