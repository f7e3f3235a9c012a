import { isPromoted, type Journal, note, type Rotation } from "../journal.ts";

type Start = Pick<Rotation, "kind" | "versionId"> & Partial<Rotation>;

export function start(draft: Journal, rotation: Start, now: number): void {
  abandon(draft, now, `by ${rotation.kind === "emergency" ? "an emergency" : "a rollback"}`);
  const blank = { requestIds: [], cutTraffic: false, bySecretsManager: false, sitesThatAnswered: [], probes: {} };
  draft.rotation = { ...blank, startedAt: now, ...rotation };
  draft.rolledBackBecause = undefined;
  draft.forced = undefined;
  // What the last search found is looked for again.
  draft.search &&= { ...draft.search, tokens: [], owned: [], missed: [] };
  draft.unfinishedSince = now;
  delete draft.unwantedPending[rotation.versionId];
  note(draft, now, "started", `${rotation.kind}${rotation.cutTraffic ? ", cutting traffic" : ""}`);
}

export function abandon(draft: Journal, now: number, how: string): void {
  if (!draft.rotation) return;
  const { kind, versionId, token } = draft.rotation;
  if (token && !isPromoted(draft)) draft.retired.push(token);
  draft.abandoned.push(versionId);
  draft.unwantedPending[versionId] = now;
  draft.rotation = undefined;
  note(draft, now, "superseded", `${kind}, ${how}`);
}

/** The target is written down, so that a retry does not swap back. */
export function startRollback(draft: Journal, now: number): void {
  if (draft.previous) start(draft, { kind: "rollback", ...draft.previous, mintedAt: now }, now);
}
