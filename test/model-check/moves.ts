import type { Step } from "../../lib/rotation/model.ts";
import { afterChangeTo, afterTick, NO_JOURNAL } from "./journals.ts";
import { judgeAnswer, judgeWrite, type Notes, noteCurrent, noteLostJournal, noteRequest } from "./judge.ts";
import { ask, nextPass, type Pass, REQUESTS, type Request } from "./rotator.ts";
import {
  type Distribution,
  finishDeploying,
  living,
  moveCurrent,
  nextLetter,
  setDistribution,
  setGate,
  settle,
  type Token,
  union,
  type World,
} from "./world.ts";

export interface State {
  world: World;
  notes: Notes;
  /** An invocation has just written or been asked, and looks again before any time passes. */
  isWorking: boolean;
}

export interface Move {
  text: string;
  costs?: "requests" | "faults";
  /** Changes a copy of the state. */
  make(state: State): void;
}

function deploy(world: World, distribution: Distribution, token: Token): void {
  setDistribution(distribution, token);
  world.journal = afterChangeTo(world.journal, distribution.id);
  if (world.backup !== null) world.backup = afterChangeTo(world.backup, distribution.id);
}

const resource = <T extends { id: string }>(all: T[], id: string) => all.find((one) => one.id === id) as T;

function land({ world, notes }: State, step: Step, { isEmergency }: Pass): void {
  judgeWrite(notes, world, step);
  if (step.action === "set-gate") setGate(resource(world.gates, step.gateId), step.tokens);
  if (step.action === "switch") deploy(world, resource(world.distributions, step.distributionId), step.token);
  if (step.action === "promote") moveCurrent(world, step.token);
  if (step.action === "drop-pending") world.labels.pending = null;
  if (step.action !== "mint" || world.versions.includes(step.versionId)) return;
  world.versions.push(step.versionId);
  world.labels.pending = step.versionId;
  if (isEmergency) world.labels.emergency = step.versionId;
}

/** The writes of a pass are made side by side, so none may rely on another. */
function landAll(state: State, writes: Step[], pass: Pass): void {
  const gatesLast = writes.toSorted((a, b) => Number(a.action === "set-gate") - Number(b.action === "set-gate"));
  for (const step of gatesLast) land(state, step, pass);
  if (writes.some(({ action }) => action === "promote")) noteCurrent(state.notes, state.world.labels.current);
}

function describe(step: Step): string {
  if (step.action === "set-gate") return `sets ${step.gateId} to ${step.tokens.join("+")}`;
  if (step.action === "switch") return `switches ${step.distributionId} to ${step.token}`;
  return "versionId" in step ? `${step.action}s ${step.versionId}`.replace("drop-pendings", "unlabels") : step.action;
}

const did = (writes: Step[]) => `the rotator ${writes.map(describe).join(", ") || "looks"}`;

function reconcile(pass: Pass): Move {
  return {
    text: did(pass.writes),
    make(state) {
      judgeAnswer(state.notes, state.world, pass);
      landAll(state, pass.writes, pass);
      state.isWorking = pass.writes.length > 0;
      state.world.journal = pass.outcome;
    },
  };
}

const asking = (world: World, requests: readonly Request[]): Move[] =>
  ask(world, requests).map(({ request, answer }) => ({
    text: `someone asks for ${request}`,
    make(state) {
      noteRequest(state.notes, state.world, request, answer);
      state.isWorking = true;
      state.world.journal = answer.journal;
      if (answer.usesLetter) state.world.letters++;
    },
  }));

const TICK: Move = {
  text: "a tick passes",
  make({ world, notes }) {
    settle(world);
    world.journal = afterTick(world.journal);
    if (world.backup !== null) world.backup = afterTick(world.backup);
    notes.cutTicks = Math.max(0, notes.cutTicks - 1);
    notes.isCutOver &&= notes.cutTicks > 0;
  },
};

/** What happens by itself, or ends trouble. Once trouble stops, the first of these that changes anything comes next. */
export function calmMoves({ world, notes, isWorking }: State): Move[] {
  const mendable = [...world.gates, ...world.distributions].filter(({ trouble }) => trouble && trouble !== "gone");
  const pass = nextPass(world);
  if (isWorking) return [reconcile(pass)];
  const isPaused = notes.pause !== null || pass.holds.includes("paused");
  return [
    ...mendable.map(({ id }) => ({
      text: `${id} is mended`,
      make: ({ world }: State) =>
        Object.assign(resource([...world.gates, ...world.distributions], id), { trouble: null }),
    })),
    ...(isPaused ? asking(world, ["resume"]) : []),
    reconcile(pass),
    ...world.distributions
      .filter(({ onEdges }) => onEdges.length > 0)
      .map(({ id }) => ({
        text: `${id} is deployed`,
        make: ({ world }: State) => finishDeploying(resource(world.distributions, id)),
      })),
    TICK,
  ];
}

const subsets = <T>(all: T[]): T[][] =>
  all.reduce<T[][]>((some, one) => some.flatMap((subset) => [subset, [...subset, one]]), [[]]);

const apply = (world: World, how: string, tokens: Token[]): Move[] =>
  living(world.distributions).flatMap(({ id }) =>
    tokens.map((token) => ({
      text: `a ${how} apply sets ${id} to ${token}`,
      make: ({ world }: State) => deploy(world, resource(world.distributions, id), token),
    })),
  );

/** The last of a kind is never deleted, since nothing would be left to judge. */
const breakOne = (world: World, trouble: "gone" | "unreadable" | "unwritable"): Move[] =>
  [world.gates, world.distributions]
    .filter((all) => trouble !== "gone" || living(all).length > 1)
    .flatMap((all) => all.filter((one) => !one.trouble))
    .map(({ id }) => ({
      text: `${id} becomes ${trouble}`,
      make({ world, notes }) {
        resource([...world.gates, ...world.distributions], id).trouble = trouble;
        notes.broke = union(notes.broke, [id]);
      },
    }));

function loseJournal({ world, notes }: State, journal: number): void {
  Object.assign(world, { journal, backup: null });
  noteLostJournal(notes, world);
}

export const FAULTS = {
  death({ world }: State): Move[] {
    const pass = nextPass(world);
    return subsets(pass.writes).map((landed) => ({
      text: `${did(landed)}, and dies before it records that`,
      make(state) {
        state.world.journal = pass.intent;
        state.isWorking = false;
        landAll(state, landed, pass);
      },
    }));
  },
  apply: ({ world, notes }: State): Move[] => [
    ...apply(world, "fresh", [world.labels.current]),
    ...apply(
      world,
      "stale",
      [...new Set(notes.lineage)].filter((token) => token !== world.labels.current),
    ),
  ],
  label: ({ world: { labels } }: State): Move[] => [
    ...[labels.previous ?? []].flat().map((token) => ({
      text: `someone moves AWSCURRENT back to ${token}`,
      make({ world, notes }: State) {
        moveCurrent(world, token);
        notes.wasLabelMoved = true;
      },
    })),
    {
      text: "someone stores a new value as AWSCURRENT",
      make({ world, notes }) {
        const token = nextLetter(world);
        world.letters++;
        world.versions.push(token);
        moveCurrent(world, token);
        notes.wasLabelMoved = true;
        if (!notes.mayBeEmergency) noteCurrent(notes, token);
      },
    },
  ],
  full: ({ world }: State): Move[] =>
    world.gates
      .filter(({ room, accepts, trouble }) => room > 2 && accepts.length <= 2 && !trouble)
      .map(({ id }) => ({
        text: `${id} is left with room for two tokens`,
        make: ({ world }) => Object.assign(resource(world.gates, id), { room: 2 }),
      })),
  edit: ({ world }: State): Move[] =>
    world.gates
      .filter(({ trouble }) => !trouble)
      .flatMap(({ id, accepts }) =>
        [...accepts.map((token) => accepts.filter((one) => one !== token)), ["x"]].map((tokens) => ({
          text: `someone sets ${id} to ${tokens.join("+") || "no check"}`,
          make({ world, notes }: State) {
            setGate(resource(world.gates, id), tokens);
            notes.wasGateEdited = true;
          },
        })),
      ),
  gone: ({ world }: State) => breakOne(world, "gone"),
  unreadable: ({ world }: State) => breakOne(world, "unreadable"),
  unwritable: ({ world }: State) => breakOne(world, "unwritable"),
  lost: (): Move[] => [{ text: "someone deletes the journal", make: (state) => loseJournal(state, NO_JOURNAL) }],
  restored: ({ world: { backup } }: State): Move[] =>
    backup === null
      ? [{ text: "the journal is backed up", make: ({ world }) => Object.assign(world, { backup: world.journal }) }]
      : [],
};

export type Fault = keyof typeof FAULTS;

export const requestMoves = ({ world }: State): Move[] =>
  asking(world, REQUESTS).map((move) => ({ ...move, costs: "requests" }));

export const faultMoves = (state: State, kinds: readonly Fault[]): Move[] =>
  kinds.flatMap((kind) => FAULTS[kind](state)).map((move) => ({ ...move, costs: "faults" }));

/** It was paid for when the backup was made. */
export const restoreMoves = ({ world: { backup } }: State): Move[] =>
  backup === null ? [] : [{ text: "the backup is restored", make: (state) => loseJournal(state, backup) }];
