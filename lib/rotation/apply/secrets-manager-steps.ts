import { OriginlockError } from "../../base/errors.ts";
import type { StepRequest } from "../event.ts";
import { sameTokens } from "../model.ts";
import type { Session } from "../observe/session.ts";
import { readSituation } from "../observe/situate.ts";
import { plan } from "../plan/planner.ts";
import { requireRoom } from "../plan/requests.ts";
import type { RotationResult } from "../report.ts";
import { runProbes } from "./probe.ts";
import { Reconcile, type StopWhen } from "./reconcile.ts";
import { failureOf } from "./unreachable.ts";

/** Secrets Manager takes any return for success, so a step that has not done its part throws this. */
class UnfinishedStepError extends OriginlockError {
  override name = "UnfinishedStepError";
}

const STOPS: Record<Exclude<StepRequest["step"], "testSecret">, StopWhen> = {
  createSecret: (_, { stage }) => stage !== "mint",
  setSecret: (_, { stage }) => stage !== "mint" && stage !== "widen",
  // Promoted, and the switch started. Reconcile does the rest.
  finishSecret: ({ rotation, current, configured }) =>
    (rotation?.token ?? current) === current && configured.every(({ sends }) => sameTokens(sends, [current])),
};

export async function runStep(session: Session, request: StepRequest): Promise<RotationResult> {
  if (request.step === "testSecret") return testSecret(session, request);
  const stopWhen = STOPS[request.step];
  const isRepeatAfterPromotion: StopWhen = ({ journal }) =>
    request.step !== "finishSecret" && journal.current?.versionId === request.versionId;
  const { result, hasStopped } = await new Reconcile(
    session,
    (...state) => isRepeatAfterPromotion(...state) || stopWhen(...state),
  ).run();
  if (hasStopped) return result;
  const reason = result.findings.find(({ level }) => level === "hold")?.message;
  const waiting = `It is waiting for ${result.report?.waiting?.reason ?? "more time"}, and goes on when it is sent again.`;
  throw new UnfinishedStepError(`${request.step} is not finished. ${reason ?? waiting}`);
}

/** Only reads and probes. With no rotation under way (RotateImmediately is false) it checks our access. */
async function testSecret(session: Session, { versionId }: StepRequest): Promise<RotationResult> {
  const { situation, reading } = await readSituation(session);
  const { stage, findings } = plan(situation);
  const failure = failureOf(situation, findings, reading.errors);
  if (failure) throw failure;
  const fail = (reason: string): never => {
    throw new UnfinishedStepError(`testSecret failed for version ${versionId}. ${reason}.`);
  };
  if (situation.journal.abandoned.includes(versionId)) fail("An emergency or a rollback has superseded it");
  requireRoom(situation.observation);
  const isOurs = situation.rotation?.versionId === versionId;
  if (isOurs && situation.journal.current?.versionId !== versionId) {
    if (stage !== "promote") fail("Not every gate has settled on its token. Send setSecret first");
    const { problem } = await runProbes(session, situation, "widened");
    if (problem) fail(problem);
  }
  return { status: "done", steps: [], findings };
}
