import { iso, SECOND } from "../base/clock.ts";
import { OutOfTimeError } from "../base/errors.ts";
import { converge } from "../reconciler/converge.ts";
import { isReadOnly } from "../reconciler/event.ts";
import type { Invocation } from "../reconciler/invocation.ts";
import { JournalStore } from "../reconciler/journal.ts";
import { statusOf } from "../reconciler/result.ts";
import type { Runtime } from "../reconciler/runtime.ts";
import { serve } from "../reconciler/serve.ts";
import { init } from "./apply/init.ts";
import { Drive } from "./apply/reconcile.ts";
import { runStep } from "./apply/secrets-manager-steps.ts";
import { describeSituation, describeStep } from "./describe.ts";
import type { RotationRequest } from "./event.ts";
import { parseRotationEvent } from "./event.ts";
import { amend, journalFormat, note } from "./journal.ts";
import { observe } from "./observe/observe.ts";
import { openSession, type Session } from "./observe/session.ts";
import { situate, withRequest } from "./observe/situate.ts";
import { forecast } from "./plan/forecast.ts";
import { plan } from "./plan/planner.ts";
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
  if (request.action === "pause" || request.action === "resume") return setPause(session, request.action);
  if (isReadOnly(request)) return inspect(session);
  if (request.action === "step") return runStep(session, request);
  return (await new Drive(session).run()).result;
}

/** Status and dry runs: no lease, and no write anywhere. */
async function inspect(session: Session): Promise<RotationResult> {
  const { request, invocation, config } = session;
  const { loaded } = await JournalStore.open(invocation, journalFormat);
  const { observation } = await observe(session, loaded);
  const actual = situate(session, loaded, observation);
  const { situation, findings: aboutRequest, refusal } = withRequest(session, actual);
  if (refusal) throw refusal;
  const next = plan(situation);
  const findings = [...aboutRequest, ...next.findings];
  return {
    status: statusOf(next.finished, findings),
    steps: request.dryRun ? forecast(situation).map((step) => describeStep(step, situation)) : [],
    findings,
    ...(request.dryRun && { dryRun: true }),
    report: describeSituation(actual, plan(actual), config),
  };
}

/** Reads no resource, so that it works while one is broken. It takes the lease, so no write follows its return. */
async function setPause({ invocation, config, request }: Session, action: "pause" | "resume"): Promise<RotationResult> {
  const step = { action, resource: "rotate", description: `${action} repairs and routine rotations` };
  if (request.dryRun) return { status: "done", steps: [step], findings: [], dryRun: true };
  const isDone = await converge(invocation, config.timing.leaseSeconds * SECOND, async () => {
    const store = await JournalStore.open(invocation, journalFormat);
    const now = invocation.clock.now();
    const journal = amend(store.loaded, (draft) => {
      if ((action === "pause") === (draft.pausedSince !== undefined)) return;
      draft.pausedSince = action === "pause" ? now : undefined;
      note(draft, now, `${action}d`, "by an operator");
    });
    await store.save(journal);
    return { go: "stop" };
  });
  if (!isDone) throw new OutOfTimeError(`Another invocation held the lease throughout. Send ${action} again.`);
  return { status: "done", steps: [{ ...step, at: iso(invocation.clock.now()) }], findings: [] };
}
