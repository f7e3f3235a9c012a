import { ANY_TOKEN, admitsAnyone, type Gate, passesAny, type Step, sendsOf, type Token, type Wait } from "../model.ts";
import type { Situation } from "./situation.ts";
import { isCutting, isPassedByCut } from "./waivers.ts";

// The one check that every step must pass:
//
//   G1  No token that may be sent becomes refused at a gate that admitted it.
//   G2  No gate opens.
//
// A request is refused only where a token meets a gate that lacks it. A step can bring that about in two ways: it gives
// a sender a new token, or it takes one from a gate. Terraform may send AWSCURRENT at any moment, so that is a sender too.
// What may be sent is in memory/senders.ts, and what the operator may set aside is in waivers.ts.

type GateStep = Extract<Step, { action: "set-gate" }>;

const NOT_BY_WAITING: Wait = { reason: "a step to become safe", until: Number.POSITIVE_INFINITY };

/**
 * Undefined when the step is safe. Otherwise what it waits for, so that the work is not taken for finished.
 * The steps of a plan are taken side by side, and any may fail. So `others` can count against it, and never for it.
 */
export function objectionTo(step: Step, situation: Situation, others: Step[]): Wait[] | undefined {
  const { secret, gates } = situation.observation;
  if (step.action === "promote" || step.action === "commit")
    return objectionToSending(step.token, [secret.labelled.token], situation, others);
  if (step.action === "switch")
    return objectionToSending(step.token, sendsOf(situation.observation, step.distributionId), situation, others);
  if (step.action !== "set-gate") return undefined;
  const gate = gates.find(({ id }) => id === step.gateId);
  return gate ? objectionToSetting(gate, step, situation) : [NOT_BY_WAITING];
}

/** Each gate that admits what the sender has now must accept the new token on every node, and go on doing so. */
function objectionToSending(token: Token, sends: Token[], situation: Situation, others: Step[]): Wait[] | undefined {
  const { gates, journal } = situation;
  const mayAdmit = (gate: Gate) => !(gate.id in journal.gates) || passesAny(gate, sends);
  const admitting = gates.filter((gate) => mayAdmit(gate) && !isPassedByCut(journal, gate));
  const takesItAway = (other: Step) =>
    other.action === "set-gate" && !other.tokens.includes(token) && admitting.some(({ id }) => id === other.gateId);
  if (others.some(takesItAway)) return [NOT_BY_WAITING];
  const until = situation.settledAt(token, admitting);
  return situation.now < until ? [{ reason: `the gates to settle on token ${token}`, until }] : undefined;
}

/** The gate stays shut, unless the configuration has it count, and goes on admitting all that may arrive. */
function objectionToSetting(before: Gate, step: GateStep, situation: Situation): Wait[] | undefined {
  const patterns = before.patterns.filter((pattern) => step.tokens.includes(pattern));
  const after = { ...before, accepts: step.tokens, enforcement: step.enforcement, patterns };
  if (step.tokens.length === 0 || (isOpen(after) && !isOpen(before) && before.mode === "block"))
    return [NOT_BY_WAITING];
  const { rotation, now } = situation;
  if (isCutting(rotation, now) && step.tokens.every((token) => token === rotation?.token)) return undefined;
  const isLost = (token: Token) => situation.mayArrive(token) && admits(before, token) && !admits(after, token);
  const losesOne = [...before.accepts, ...situation.tokensInUse, ANY_TOKEN].some(isLost);
  return losesOne ? [...situation.untilDrained, NOT_BY_WAITING] : undefined;
}

/** A flaw in someone else's rule may be mended at any moment, so nothing relies on it. */
const isOpen = (gate: Gate): boolean => admitsAnyone({ ...gate, flaw: undefined });

const admits = (gate: Gate, token: Token): boolean => isOpen(gate) || gate.accepts.includes(token);
