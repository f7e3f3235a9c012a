import { SECOND } from "../../lib/base/clock.ts";
import { amend, isPaused, type Journal } from "../../lib/rotation/journal.ts";
import type { Observation, Problem, Step } from "../../lib/rotation/model.ts";
import { lastKnownGate, lastKnownSender } from "../../lib/rotation/plan/memory/last-known.ts";
import { recordFailure, recordIntent, recordOutcomes } from "../../lib/rotation/plan/memory/record.ts";
import { remember } from "../../lib/rotation/plan/memory/remember.ts";
import { forced } from "../../lib/rotation/plan/outlook/force.ts";
import { plan } from "../../lib/rotation/plan/planner.ts";
import { admitRollback, admitRotate, pauseAll } from "../../lib/rotation/plan/requests.ts";
import { Situation } from "../../lib/rotation/plan/situation.ts";
import { afterChangeTo, etagOf, memoized, NOW, open, store, TICK } from "./journals.ts";
import { nextLetter, type Token, type Trouble, type World } from "./world.ts";

// The real planner, fed and obeyed as `observe/` and `apply/` do. This file alone knows the rotator's insides.

export const REQUESTS = ["rotate", "emergency", "cut", "rollback", "pause", "pause --all", "force"] as const;
export type Request = (typeof REQUESTS)[number] | "resume";

const seconds = TICK / SECOND;
const timing = { settleSeconds: seconds, drainSeconds: seconds, overlapSeconds: seconds, pollSeconds: seconds };
const POLICY = { timing: { ...timing, leaseSeconds: seconds }, probes: [] };

/** What AWS's API shows, which is less than there is. */
const viewOf = ({ distributions, gates, versions, labels }: World) => ({
  distributions: distributions.map(({ id, sends, onEdges, trouble }) => ({
    id,
    sends,
    trouble,
    deployed: onEdges.length === 0,
  })),
  gates: gates.map(({ id, accepts, room, trouble }) => ({ id, accepts, room, trouble })),
  versions,
  labels,
});
type View = ReturnType<typeof viewOf>;

function problemWith(journal: Journal, id: string, trouble: Trouble): Problem | undefined {
  if (trouble !== "gone" && trouble !== "unreadable") return undefined;
  const since = journal.missingSince?.[id] ?? NOW;
  const wasSeen = id in journal.gates || id in journal.distributions;
  const missing = trouble === "gone" && wasSeen ? { since, goneAt: since + TICK } : undefined;
  return { resource: id, message: trouble, isPassing: false, isMistake: trouble === "gone" && !missing, missing };
}

function observe(view: View, journal: Journal): Observation {
  const gates = view.gates.map(({ id, accepts, room, trouble }) => {
    const unread = problemWith(journal, id, trouble);
    if (unread) return lastKnownGate(journal, { id, type: "alb-rule", unread });
    const enforcement = accepts.length > 0 ? "block" : "off";
    return { id, type: "alb-rule", accepts, patterns: [], enforcement, mode: "block", room } as const;
  });
  const distributions = view.distributions.map(({ id, sends, deployed, trouble }) => {
    const unread = problemWith(journal, id, trouble);
    if (unread) return lastKnownSender(journal, { id, configured: true, unread });
    return { id, configured: true, etag: etagOf(id), deployed, sends: [sends] };
  });
  const { current, pending, previous, emergency } = view.labels;
  const named = [journal.current, journal.previous, journal.rotation, journal.rotation?.replaces];
  const read = [current, pending, previous, emergency, ...named.map((one) => one?.versionId)];
  const version = (token: Token) => ({ versionId: token, token, createdAt: view.versions.indexOf(token) });
  const secret = {
    arn: "secret",
    labelled: version(current),
    pendingId: pending ?? undefined,
    previousId: previous ?? undefined,
    emergencyId: emergency ?? undefined,
    versions: view.versions.filter((token) => read.includes(token)).map(version),
  };
  return { secret, gates, distributions, findings: [] };
}

function situate(view: View, journal: Journal): Situation {
  const observation = observe(view, journal);
  return new Situation(observation, remember(journal, observation, NOW, POLICY.timing), POLICY, {
    now: NOW,
    invokedAt: NOW,
  });
}

export interface Answer {
  journal: number;
  isRefused: boolean;
  codes: string[];
  usesLetter: boolean;
}

function admit(situation: Situation, request: Request, letter: Token) {
  const { journal, observation } = situation;
  if (request === "rollback") return admitRollback(situation);
  if (request === "force") return { journal: isPaused(journal) ? journal : forced(situation).journal };
  // An id keeps a second emergency from joining the first, as the command's does.
  const event = { emergency: request !== "rotate", cutTraffic: request === "cut" };
  const requestId = event.emergency ? letter : undefined;
  return admitRotate(journal, observation, { action: "rotate", ...event, requestId }, letter, NOW);
}

const setPause = (journal: Journal, request: Request) =>
  amend(journal, (draft) => {
    draft.pausedSince = request === "resume" ? undefined : NOW;
    if (request === "resume") draft.pausesAll = undefined;
    if (request === "pause --all") pauseAll(draft, NOW);
  });

function answer(situation: Situation, handle: number, request: Request, letter: Token): Answer {
  if (/^pause|resume/.test(request))
    return { journal: store(setPause(open(handle), request)), isRefused: false, codes: [], usesLetter: false };
  try {
    const { journal, findings = [], isDeferred } = admit(situation, request, letter);
    const usesLetter = journal.rotation?.versionId === letter;
    const after = remember(journal, situation.seen, NOW, POLICY.timing);
    return {
      journal: store(after),
      isRefused: isDeferred === true,
      codes: findings.map(({ code }) => code),
      usesLetter,
    };
  } catch (error) {
    if (!/^(Event|Resource)Error$/.test((error as Error).name)) throw error;
    return { journal: handle, isRefused: true, codes: [], usesLetter: false };
  }
}

const answers = memoized((view: View, handle: number, letter: Token, requests: readonly Request[]) => {
  const situation = situate(view, open(handle));
  return requests.map((request) => ({ request, answer: answer(situation, handle, request, letter) }));
});

/** What each of the requests would get, if it came now. */
export const ask = (world: World, requests: readonly Request[]) =>
  answers(viewOf(world), world.journal, nextLetter(world), requests);

export interface Pass {
  /** Those that AWS would accept. */
  writes: Step[];
  holds: string[];
  isFinished: boolean;
  isEmergency: boolean;
  /** The journal as it is saved before the writes, and after them. */
  intent: number;
  outcome: number;
}

const pass = memoized((view: View, handle: number): Pass => {
  const situation = situate(view, open(handle));
  const planned = plan(situation);
  const targetOf = (step: Step) => ("gateId" in step ? step.gateId : "distributionId" in step && step.distributionId);
  const failing = [...view.gates, ...view.distributions].filter(
    ({ id, trouble }) => trouble === "unwritable" && planned.steps.some((step) => targetOf(step) === id),
  );
  const writes = planned.steps.filter((step) => !failing.some(({ id }) => id === targetOf(step)));
  const intent = store(recordIntent(situation, planned));
  const switched = writes.flatMap((step) => (step.action === "switch" ? step.distributionId : []));
  const outcomes = writes.map((step) => ({
    step,
    at: NOW,
    minted: step.action === "mint" ? step.versionId : undefined,
    state: step.action === "switch" ? etagOf(step.distributionId) : undefined,
  }));
  const written = open(switched.reduce((journal, id) => afterChangeTo(journal, id), intent));
  const outcome = failing.reduce(
    (journal, { id }) => recordFailure(journal, id, "denied"),
    recordOutcomes(written, situation, outcomes),
  );
  return {
    writes,
    holds: planned.findings.flatMap(({ level, code }) => (level === "hold" ? code : [])),
    isFinished: planned.finished,
    isEmergency: situation.isEmergency,
    intent,
    outcome: store(outcome),
  };
});

export const nextPass = (world: World): Pass => pass(viewOf(world), world.journal);
