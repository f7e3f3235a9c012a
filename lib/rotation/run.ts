import { iso, SECOND } from "../base/clock.ts";
import { isReadOnly } from "../reconciler/event.ts";
import type { Invocation } from "../reconciler/invocation.ts";
import { setPause } from "../reconciler/pause.ts";
import type { Runtime } from "../reconciler/runtime.ts";
import { serve } from "../reconciler/serve.ts";
import { init } from "./apply/init.ts";
import { Reconcile } from "./apply/reconcile.ts";
import { runStep } from "./apply/secrets-manager-steps.ts";
import { parseRotationEvent, type RotationRequest } from "./event.ts";
import { journalFormat } from "./journal.ts";
import { openSession, type Session } from "./observe/session.ts";
import { status } from "./observe/status.ts";
import { pauseAll } from "./plan/requests.ts";
import type { RotationResult } from "./report.ts";

export const createHandler = (runtime: Runtime) => serve("rotate", runtime, parseRotationEvent, run);

async function run(request: RotationRequest, invocation: Invocation): Promise<RotationResult> {
  if (request.action === "step" && request.rotationToken) invocation.redactor.add(request.rotationToken);
  if (request.action === "init") {
    const { secretId, secretKey, dryRun = false } = request;
    const secret = secretId ? { secretId, secretKey } : (await openSession(invocation, request)).config;
    return init(invocation, secret, dryRun);
  }

  const session = await openSession(invocation, request);
  if (request.action === "pause" || request.action === "resume") return runPause(session, request.action);
  if (isReadOnly(request)) return status(session);
  if (request.action === "step") return runStep(session, request);
  return (await new Reconcile(session).run()).result;
}

async function runPause({ invocation, config, request }: Session, action: "pause" | "resume"): Promise<RotationResult> {
  const stopsAll = request.action === "pause" && request.all === true;
  const description = `${action} ${stopsAll ? "everything, emergencies included" : "repairs and routine rotations"}`;
  const step = { action, resource: "rotate", description };
  if (request.dryRun) return { status: "done", steps: [step], findings: [], dryRun: true };
  const terms = { duration: config.timing.leaseSeconds * SECOND, rank: stopsAll ? "urgent" : undefined } as const;
  await setPause(invocation, journalFormat, terms, action, (draft, now) => {
    if (action === "resume") draft.pausesAll = undefined;
    if (stopsAll) pauseAll(draft, now);
  });
  return { status: "done", steps: [{ ...step, at: iso(invocation.clock.now()) }], findings: [] };
}
