import { statusOf } from "../../reconciler/result.ts";
import { forecast } from "../plan/forecast.ts";
import { plan } from "../plan/planner.ts";
import { type RotationResult, reportSituation, reportStep } from "../report.ts";
import type { Session } from "./session.ts";
import { readSituation, withForceIfAsked, withRequest } from "./situate.ts";

/** Status and dry runs: no lease, and no write anywhere. */
export async function status(session: Session): Promise<RotationResult> {
  const { request, config } = session;
  const { situation: actual } = await readSituation(session);
  const { situation: asked, findings: aboutRequest, refusal } = withRequest(session, actual);
  if (refusal) throw refusal;
  const situation = withForceIfAsked(session, asked);
  const next = plan(situation);
  const findings = [...aboutRequest, ...next.findings];
  return {
    status: statusOf(next.finished, findings),
    steps: request.dryRun ? forecast(situation).map((step) => reportStep(step, situation)) : [],
    findings,
    ...(request.dryRun && { dryRun: true }),
    report: reportSituation(actual, plan(actual), config),
  };
}
