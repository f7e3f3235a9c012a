import { OpenJournal } from "../../reconciler/journal.ts";
import type { Finding } from "../../reconciler/result.ts";
import { isPaused, type Journal, journalFormat } from "../journal.ts";
import type { Observation } from "../model.ts";
import { remember } from "../plan/memory/remember.ts";
import { forced } from "../plan/outlook/force.ts";
import { type Admission, admitRollback, admitRotate, admitStep } from "../plan/requests.ts";
import { Situation } from "../plan/situation.ts";
import { observe, type Reading } from "./observe.ts";
import type { Session } from "./session.ts";

export interface Admitted {
  situation: Situation;
  findings: Finding[];
  refusal?: Error | undefined;
  isDeferred?: boolean | undefined;
}

export const newVersionId = ({ invocation }: Session): string => invocation.runtime.randomHex(16);

/** The situation once the journal has remembered the observation. */
export function situate({ invocation, config }: Session, known: Journal, observation: Observation): Situation {
  const moment = { now: invocation.clock.now(), invokedAt: invocation.startedAt };
  return new Situation(observation, remember(known, observation, moment.now, config.timing), config, moment);
}

/** The situation as it stands, for a caller that holds no lease and will write nothing. */
export async function readSituation(session: Session): Promise<{ situation: Situation; reading: Reading }> {
  const { state } = await OpenJournal.open(session.invocation, journalFormat);
  const reading = await observe(session, state);
  return { situation: situate(session, state, reading.observation), reading };
}

export function withForceIfAsked(session: Session, situation: Situation): Situation {
  // Under a pause no write is tried, so nothing shows that a resource is still broken.
  const isAsked = "force" in session.request && session.request.force && !isPaused(situation.journal);
  return isAsked ? forced(situation) : situation;
}

/** The situation with the request written into its journal. */
export function withRequest(session: Session, situation: Situation): Admitted {
  const { journal, findings = [], refusal, isDeferred } = admit(session, situation);
  return { situation: situate(session, journal, situation.seen), findings, refusal, isDeferred };
}

function admit(session: Session, situation: Situation): Admission {
  const { request } = session;
  const { journal, observation, now } = situation;
  if (request.action === "rotate") return admitRotate(journal, observation, request, newVersionId(session), now);
  if (request.action === "rollback") return admitRollback(situation);
  if (request.action === "step") return admitStep(situation, request);
  return { journal };
}
