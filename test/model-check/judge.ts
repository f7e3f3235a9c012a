import type { Step } from "../../lib/rotation/model.ts";
import type { Answer, Pass, Request } from "./rotator.ts";
import { admits, admitsEverywhere, arriving, living, type Token, union, type World } from "./world.ts";

// The guarantees. The judge keeps its own notes of what was asked and done, and never opens the journal.

export interface Notes {
  /** The tokens that have rightly been AWSCURRENT, in order. */
  lineage: Token[];
  /** What must not be current once the work is done. */
  doomed: Token[];
  /** What a rollback would now go back to; and whether the last request is one that replaces a token. */
  before: Token | null;
  isReplacing: boolean;
  revoked: Token[];
  /** An emergency has been asked for, and is not known to have ended. */
  mayBeEmergency: boolean;
  pause: "routine" | "all" | null;
  /** For how many more ticks a cut may write gates, unless it is over and no backup brings it back; and the tokens that cuts have left alone in one. */
  cutTicks: number;
  isCutOver: boolean;
  cutTokens: Token[];
  /** What has broken since the work was last done, and what of that the operator has chosen to go on without. */
  broke: string[];
  forced: string[];
  /** What has happened that may rightly leave the work held or forgotten. */
  wasLabelMoved: boolean;
  wasJournalLost: boolean;
  wasGateEdited: boolean;
}

export class Violation extends Error {}

function require(holds: boolean, otherwise: string): void {
  if (!holds) throw new Violation(otherwise);
}

export const firstNotes = (): Notes => ({
  lineage: ["A"],
  doomed: [],
  before: null,
  isReplacing: false,
  revoked: [],
  mayBeEmergency: false,
  pause: null,
  cutTicks: 0,
  isCutOver: false,
  cutTokens: [],
  broke: [],
  forced: [],
  wasLabelMoved: false,
  wasJournalLost: false,
  wasGateEdited: false,
});

export function noteCurrent(notes: Notes, token: Token): void {
  if (notes.lineage.at(-1) !== token) notes.lineage.push(token);
}

/** G8: an answer that does not refuse is a promise. */
export function noteRequest(notes: Notes, world: World, request: Request, { isRefused, codes }: Answer): void {
  const current = world.labels.current;
  if (request === "resume") notes.pause = null;
  if (request === "pause") notes.pause ??= "routine";
  if (request === "pause --all") Object.assign(notes, { pause: "all", isCutOver: notes.cutTicks > 0 });
  if (request === "force") notes.forced = notes.broke;
  if (isRefused || codes.includes("paused")) return;
  if (request === "rollback" && !codes.includes("repeated-request")) {
    const back = notes.before ?? notes.lineage.at(-2);
    require(back !== undefined || notes.wasJournalLost, "G8: a rollback is accepted with nothing to go back to");
    const isUnsure = notes.wasJournalLost || notes.wasLabelMoved;
    const newest = world.versions.at(-1) ?? "";
    Object.assign(notes, { isReplacing: false, doomed: isUnsure && back !== newest ? [] : others(world, back) });
  }
  if (request !== "rotate" && request !== "emergency" && request !== "cut") return;
  if (codes.includes("joined") && (notes.isReplacing || notes.wasJournalLost)) return;
  Object.assign(notes, { isReplacing: true, before: current, doomed: [...world.versions] });
  if (request === "rotate") return;
  Object.assign(notes, { revoked: [...world.versions], mayBeEmergency: true });
  if (request === "cut") Object.assign(notes, { cutTicks: 2, isCutOver: false });
}

const others = ({ letters }: World, token: Token | undefined) =>
  Array.from({ length: letters }, (_, index) => String.fromCharCode(65 + index)).filter((one) => one !== token);

/** Requests are kept nowhere else. A revocation is, once the emergency has stored its token. */
export function noteLostJournal(notes: Notes, { labels }: World): void {
  const revoked = notes.revoked.filter((token) => labels.emergency !== null && token < labels.emergency);
  Object.assign(notes, { revoked, doomed: revoked, pause: null, before: null, wasJournalLost: true, isCutOver: false });
}

/** Judges a write before it lands. */
export function judgeWrite(notes: Notes, world: World, step: Step): void {
  const isStopped = notes.pause === "all" || (notes.pause === "routine" && !notes.mayBeEmergency);
  require(!isStopped, "G8: a write is made during a pause");
  if (step.action === "set-gate") judgeGateWrite(notes, world, step);
  if (step.action === "promote") judgeMove(notes, world, { id: "AWSCURRENT", sends: world.labels.current }, step.token);
  for (const one of world.distributions)
    if (step.action === "switch" && one.id === step.distributionId) judgeMove(notes, world, one, step.token);
}

function judgeMove(notes: Notes, { gates }: World, { id, sends }: { id: string; sends: Token }, token: Token): void {
  if (notes.cutTokens.includes(token)) return;
  for (const gate of living(gates).filter((one) => !notes.forced.includes(one.id))) {
    // Only the journal knows what an unreadable gate held, and that we have just put right what an outsider did.
    const isBlind =
      gate.trouble === "unreadable"
        ? notes.wasJournalLost || notes.wasGateEdited
        : notes.wasJournalLost && notes.wasGateEdited && admits(gate.accepts, token);
    const isNoWorse = admitsEverywhere(gate, token) || !admits(gate.accepts, sends);
    require(isNoWorse || isBlind, `G1: ${id} is given a token that a gate refuses`);
  }
}

function judgeGateWrite(notes: Notes, world: World, step: Extract<Step, { action: "set-gate" }>): void {
  const { gateId, tokens, enforcement } = step;
  const before = world.gates.find(({ id }) => id === gateId)?.accepts ?? [];
  require(tokens.length > 0 && enforcement === "block", "G2: a gate is opened");
  for (const token of tokens.filter((one) => !before.includes(one))) {
    require(world.versions.includes(token), "G2: a gate is given a value that is not in the secret");
    const [current, previous] = notes.lineage.toReversed();
    const isLive = notes.revoked.includes(token)
      ? token === current
      : token === current || token === previous || !notes.lineage.includes(token) || notes.wasJournalLost;
    require(isLive, "G3: a gate is given an old token");
  }

  if (notes.cutTicks > 0 && !notes.isCutOver && tokens.length === 1) {
    notes.cutTokens = union(notes.cutTokens, tokens);
    return;
  }
  const isLost = (token: Token) => admits(before, token) && !tokens.includes(token);
  const senders = living(world.distributions).filter(({ id }) => !notes.forced.includes(id));
  require(!senders.flatMap(arriving).some(isLost), "G1: a gate loses a token that may still arrive");
  const mayLoseLabel = notes.wasLabelMoved || notes.cutTokens.length > 0;
  require(mayLoseLabel || !isLost(world.labels.current), "G1: a gate loses AWSCURRENT");
}

function requireOneToken({ doomed }: Notes, { gates, distributions, labels }: World, when: string): void {
  require(!doomed.includes(labels.current), `G8: ${when} on a token that was to be replaced`);
  const held = [
    ...living(gates).map(({ accepts }) => accepts.join()),
    ...living(distributions).map(({ sends }) => sends),
  ];
  require(held.every((tokens) => tokens === labels.current), `G3: ${when} without one token everywhere`);
}

/** Judges what a pass would answer. */
export function judgeAnswer(notes: Notes, world: World, { isFinished, holds }: Pass): void {
  if (!isFinished || holds.length > 0) return;
  requireOneToken(notes, world, "it is done");
  const { lineage, doomed, revoked, wasJournalLost, cutTicks } = notes;
  const broke = notes.broke.filter((id) =>
    [...world.gates, ...world.distributions].some((one) => one.id === id && one.trouble),
  );
  Object.assign(notes, firstNotes(), {
    lineage,
    doomed,
    revoked,
    wasJournalLost,
    broke,
    cutTicks,
    isCutOver: cutTicks > 0,
  });
}

/** Trouble has stopped and nothing more will happen. There is one token, or a hold that what happened accounts for. */
export function judgeEnd(notes: Notes, world: World, { holds }: Pass): void {
  const isAnyGone = [...world.gates, ...world.distributions].some(({ trouble }) => trouble === "gone");
  const mayHold = [
    // With no journal, a resource that does not exist may have a mistyped id.
    isAnyGone && notes.wasJournalLost && "unreachable",
    notes.wasGateEdited && world.gates.length > 1 && "no-common-token",
    notes.wasJournalLost && "old-token-current",
  ];
  if (!holds.some((code) => mayHold.includes(code))) requireOneToken(notes, world, "it ends");
}
