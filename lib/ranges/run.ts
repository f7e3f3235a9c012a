import { SECOND } from "../base/clock.ts";
import { settleAll } from "../base/errors.ts";
import { readConfiguration } from "../reconciler/configuration.ts";
import { isReadOnly } from "../reconciler/event.ts";
import type { Invocation } from "../reconciler/invocation.ts";
import { OpenJournal } from "../reconciler/journal.ts";
import { pausedSeconds, setPause } from "../reconciler/pause.ts";
import { type Finding, pausedFinding, statusOf } from "../reconciler/result.ts";
import type { Runtime } from "../reconciler/runtime.ts";
import { serve } from "../reconciler/serve.ts";
import { Reconcile } from "./apply/reconcile.ts";
import { DEFAULT_LEASE_SECONDS, isIdle, parseSyncConfig } from "./config.ts";
import { parseSyncEvent, type SyncRequest } from "./event.ts";
import { downloadFeed } from "./feed/download.ts";
import { journalFormat, newestSyncToken } from "./journal.ts";
import { status } from "./observe/status.ts";
import { feedOlder } from "./plan/findings.ts";
import { reportSync, type SyncResult } from "./report.ts";
import { summarise } from "./summary.ts";

export const createHandler = (runtime: Runtime) =>
  serve("sync-ranges", runtime, parseSyncEvent, (request, invocation) => run(request, invocation).then(summarise));

async function run(request: SyncRequest, invocation: Invocation): Promise<SyncResult> {
  const { clock, metrics } = invocation;
  metrics.Success = 0;
  if (request.action === "pause" || request.action === "resume")
    return runPause(invocation, request.action, request.dryRun);
  const isFill = request.action === "fill";
  const [stored, { state: journal }] = await settleAll([
    readConfiguration(invocation, isFill ? "fill" : "config"),
    OpenJournal.open(invocation, journalFormat),
  ]);
  if (isIdle(stored)) return { status: "done", steps: [], findings: [], idle: true };
  const config = parseSyncConfig(stored);
  if (isReadOnly(request)) return status(request, invocation, config, journal);

  const untouched = (finding: Finding): SyncResult => {
    const report = reportSync(journal, clock.now(), []);
    return { status: statusOf(!isFill, [finding]), steps: [], findings: [finding], report };
  };
  metrics.PausedSeconds = pausedSeconds(journal, clock.now());
  // Groups that were attached empty would refuse everyone, so a fill goes on during a pause.
  if (journal.pausedSince !== undefined && !isFill) {
    // A pause has its own alarm, and must not set off the one for missing successes.
    metrics.Success = 1;
    return untouched(pausedFinding(invocation.name, journal.pausedSince));
  }
  // Outside the lease, so that a slow download holds up nobody.
  const feed = await downloadFeed(invocation, config, {
    hint: request.hint,
    newest: newestSyncToken(journal, clock.now()),
  });
  if (!feed.ranges) return untouched(feedOlder(feed.syncToken, journal.syncToken));
  const awaitsNewTargets = isFill || request.awaitPermissions === true;
  const session = { config, feed, force: request.force ?? false, isFill, awaitsNewTargets };
  const reconcile = new Reconcile(invocation, session, journal);
  const result = await reconcile.run();
  // The sync that stored the newer file may not have had these targets, and Terraform is about to attach them.
  if (!(awaitsNewTargets && reconcile.isOvertaken)) return result;
  const again = await run(request, invocation);
  return { ...again, steps: [...result.steps, ...again.steps] };
}

/** Needs no configuration, so that it works while that is broken. */
async function runPause(invocation: Invocation, action: "pause" | "resume", dryRun = false): Promise<SyncResult> {
  if (dryRun) return { status: "done", steps: [], findings: [], dryRun };
  const journal = await setPause(invocation, journalFormat, { duration: DEFAULT_LEASE_SECONDS * SECOND }, action);
  Object.assign(invocation.metrics, { Success: 1, PausedSeconds: pausedSeconds(journal, invocation.clock.now()) });
  return { status: "done", steps: [], findings: [] };
}
