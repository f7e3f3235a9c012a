import { amend, type Journal, LONGEST_STALE_READ, makeCurrent, note } from "../journal.ts";
import { startRollback } from "./admit.ts";
import { type Plan, type Step, type Token, unique } from "./model.ts";
import { acceptedSince, stateOf } from "./remember.ts";
import { setSending, tokensSeenSent } from "./sending.ts";
import type { Situation } from "./situation.ts";

export interface ProbeReport {
  problem?: string | undefined;
  /** A site that answered before the switch is refused after it. */
  weBrokeIt: boolean;
  sitesThatAnswered: string[];
}

/** A step that succeeded, with what AWS answered. */
export interface Outcome {
  step: Step;
  at: number;
  /** The resource's new ETag, lock token or version id. */
  state?: string | undefined;
  minted?: Token | undefined;
  probe?: ProbeReport;
}

/** What must be on record before the steps are taken, since any of them may happen without our hearing of it. */
export function recordIntent({ journal, observation, now }: Situation, { steps, finished }: Plan): Journal {
  return amend(journal, (draft) => {
    for (const step of steps) {
      if (step.action === "switch") {
        const sends = unique([...(draft.distributions[step.distributionId]?.sends ?? []), step.token]);
        draft.distributions[step.distributionId] = { sends };
        setSending(draft, step.token, { is: "sent" });
      }
      if (step.action !== "set-gate") continue;
      const { secret } = observation;
      const pending = secret.versions.find(({ versionId }) => versionId === secret.pendingId);
      // A stranger's value was never ours to retire.
      const ours = step.retires.filter((token) => tokensSeenSent(journal).includes(token) || token === pending?.token);
      draft.retired.push(...ours.filter((token) => token !== draft.rotation?.token));
      if (pending && ours.includes(pending.token)) draft.unwantedPending[pending.versionId] ??= now;
    }
    const isPaused = draft.pausedSince !== undefined && draft.rotation?.kind !== "emergency";
    draft.unfinishedSince = finished || isPaused ? undefined : (draft.unfinishedSince ?? now);
    if (finished && draft.rotation) {
      note(draft, now, "finished", `${draft.rotation.kind}; only ${draft.current?.token} is accepted`);
      draft.lastFinished = draft.rotation.kind;
      draft.rotation = undefined;
    }
  });
}

export function recordOutcomes(journal: Journal, situation: Situation, outcomes: Outcome[]): Journal {
  return amend(journal, (draft) => {
    for (const outcome of outcomes) recordOutcome(draft, situation, outcome);
  });
}

function recordOutcome(draft: Journal, situation: Situation, { step, at, state, minted, probe }: Outcome): void {
  const { rotation } = draft;
  const { secret, gates, distributions } = situation.observation;
  // A state that can rightly come back is taken for stale only briefly.
  const briefly = situation.duration("settle");
  const overwrite = (resource: string, before: string | undefined, after: string | undefined, duration: number) => {
    draft.overwritten = draft.overwritten.filter((old) => old.resource !== resource || old.state !== after);
    if (before !== undefined && after !== undefined && before !== after) {
      draft.overwritten.push({ resource, state: before, at, until: at + duration });
    }
  };

  switch (step.action) {
    case "mint":
      if (rotation) Object.assign(rotation, { mintedAt: at, token: minted ?? rotation.token });
      return;
    case "promote":
      makeCurrent(draft, { versionId: state ?? step.versionId, token: step.token }, at);
      overwrite(secret.arn, secret.labelled.versionId, state ?? step.versionId, briefly);
      return;
    case "drop-pending":
      delete draft.unwantedPending[step.versionId];
      return;
    case "set-gate": {
      const gate = gates.find(({ id }) => id === step.gateId);
      if (!gate) return;
      const written = { accepts: step.tokens, enforcement: step.enforcement, lockToken: state };
      draft.gates[gate.id] = acceptedSince(draft.gates[gate.id], written, at);
      overwrite(gate.id, stateOf(gate), stateOf(written), gate.lockToken ? LONGEST_STALE_READ : briefly);
      if (rotation?.replaces && step.retires.includes(rotation.replaces.token)) rotation.retiredAt = at;
      if (!rotation) note(draft, at, "repaired", `${gate.id} accepts ${step.tokens.join(", ")} (${step.enforcement})`);
      return;
    }
    case "switch":
      overwrite(
        step.distributionId,
        distributions.find(({ id }) => id === step.distributionId)?.etag,
        state,
        LONGEST_STALE_READ,
      );
      if (!rotation) note(draft, at, "repaired", `${step.distributionId} sends ${step.token}`);
      return;
    case "probe":
      if (!rotation || !probe) return;
      rotation.probes[step.check] = { at, problem: probe.problem, weBrokeIt: probe.weBrokeIt };
      if (step.check === "widened") rotation.sitesThatAnswered = probe.sitesThatAnswered;
      return;
    case "roll-back":
      startRollback(draft, at);
      draft.rolledBackBecause = Object.values(rotation?.probes ?? {}).find(({ weBrokeIt }) => weBrokeIt)?.problem;
  }
}
