import { isPromoted, type Journal, makeCurrent, note, type Rotation } from "../journal.ts";

type Start = Pick<Rotation, "kind" | "versionId"> & Partial<Rotation>;

const NAMES = { routine: "a rotation", emergency: "an emergency", rollback: "a rollback" };

export function start(draft: Journal, rotation: Start, now: number): void {
  // What a cut has left undone is still to be done.
  const { cutTo, behindCut } = draft.rotation ?? {};
  abandon(draft, now, `by ${NAMES[rotation.kind]}`);
  const blank = { requestIds: [], cutTraffic: false, bySecretsManager: false, sitesThatAnswered: [], probes: {} };
  draft.rotation = { ...blank, cutTo, behindCut, startedAt: now, ...rotation };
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

/** Its token is the intent at once, so that whatever comes next starts from there. Before promotion that is the present one. */
export function startRollback(draft: Journal, now: number): void {
  const target = draft.rotation && !isPromoted(draft) ? draft.current : draft.previous;
  if (!target) return;
  start(draft, { kind: "rollback", ...target, mintedAt: now }, now);
  makeCurrent(draft, target, now, "committed");
}
