import { messageOf } from "../../base/errors.ts";
import { OpenJournal } from "../../reconciler/journal.ts";
import { statusOf } from "../../reconciler/result.ts";
import { journalFormat } from "../journal.ts";
import { nextWaits } from "../model.ts";
import { forecast } from "../plan/outlook/forecast.ts";
import { plan } from "../plan/planner.ts";
import type { Situation } from "../plan/situation.ts";
import { type RotationResult, reportFindings, reportSituation, reportStep } from "../report.ts";
import { observe } from "./observe.ts";
import { search } from "./search/search.ts";
import type { Session } from "./session.ts";
import { situate, withForceIfAsked, withRequest } from "./situate.ts";

/** Status and dry runs: no lease, and no write anywhere. */
export async function status(session: Session): Promise<RotationResult> {
  const { request, config, invocation } = session;
  const { state } = await OpenJournal.open(invocation, journalFormat);
  const reading = await observe(session, state).catch((error) => invocation.redactor.mask(messageOf(error)));
  if (typeof reading === "string") {
    // Nothing is known of the secret, so there is no token to report on.
    const finding = { code: "unreachable", level: "hold", resource: config.secretId, message: reading } as const;
    return { status: "held", steps: [], findings: [finding], ...(request.dryRun && { dryRun: true }) };
  }
  const actual = situate(session, state, reading.observation);
  const { situation: asked, findings: aboutRequest, refusal } = withRequest(session, actual);
  if (refusal) throw refusal;
  const situation = withForceIfAsked(session, request.dryRun ? await withSearch(session, asked) : asked);
  const next = plan(situation);
  const findings = reportFindings(situation, next, aboutRequest);
  return {
    status: statusOf(next.finished, findings),
    steps: request.dryRun ? forecast(situation).map((step) => reportStep(step, situation)) : [],
    findings,
    ...(request.dryRun && { dryRun: true }),
    report: reportSituation(actual, plan(actual), config),
  };
}

/** So that a dry run shows what would hold. */
async function withSearch(session: Session, situation: Situation): Promise<Situation> {
  const due = nextWaits(plan(situation).waits).search;
  if (!due) return situation;
  await search(session, situation, due.searchFor);
  return situate(session, situation.journal, { ...situation.seen, search: session.search });
}
