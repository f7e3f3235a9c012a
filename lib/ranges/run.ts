import { SECOND } from "../base/clock.ts";
import { OutOfTimeError, settleAll } from "../base/errors.ts";
import { readConfiguration } from "../reconciler/configuration.ts";
import { converge } from "../reconciler/converge.ts";
import { isReadOnly } from "../reconciler/event.ts";
import type { Invocation } from "../reconciler/invocation.ts";
import { type Finding, pausedFinding, statusOf } from "../reconciler/result.ts";
import type { Runtime } from "../reconciler/runtime.ts";
import { serve } from "../reconciler/serve.ts";
import { Sync } from "./apply/reconcile.ts";
import { DEFAULT_LEASE_SECONDS, parseSyncConfig } from "./config.ts";
import { describeSync, pausedSeconds } from "./describe.ts";
import type { SyncRequest } from "./event.ts";
import { parseSyncEvent } from "./event.ts";
import { downloadFeed } from "./feed/download.ts";
import { OpenJournal } from "./journal.ts";
import { inspect } from "./observe/status.ts";
import { feedOlder } from "./plan/findings.ts";
import type { SyncResult } from "./report.ts";

export const createHandler = (runtime: Runtime) => serve("sync-ranges", runtime, parseSyncEvent, run);

async function run(request: SyncRequest, invocation: Invocation): Promise<SyncResult> {
  const { clock, metrics } = invocation;
  metrics.Success = 0;
  if (request.action === "pause" || request.action === "resume") return setPause(request, invocation);
  const [config, { state: journal }] = await settleAll([
    readConfiguration(invocation).then(parseSyncConfig),
    OpenJournal.open(invocation),
  ]);
  if (isReadOnly(request)) return inspect(request, invocation, config, journal);

  const untouched = (finding: Finding): SyncResult => {
    const report = describeSync(journal, clock.now(), []);
    return { status: statusOf(true, [finding]), steps: [], findings: [finding], report };
  };
  metrics.PausedSeconds = pausedSeconds(journal, clock.now());
  if (journal.pausedSince !== undefined) {
    // A pause has its own alarm, and must not set off the one for missing successes.
    metrics.Success = 1;
    return untouched(pausedFinding(invocation.name, journal.pausedSince));
  }
  // Outside the lease, so that a slow download holds up nobody.
  const feed = await downloadFeed(invocation, config, { hint: request.hint, newest: journal.syncToken });
  if (!feed.ranges) return untouched(feedOlder(feed.syncToken, journal.syncToken));
  return new Sync(invocation, { config, feed, force: request.force ?? false }, journal).run();
}

/** Needs no configuration, so that it works while that is broken. */
async function setPause({ action, dryRun }: SyncRequest, invocation: Invocation): Promise<SyncResult> {
  const { clock, metrics } = invocation;
  if (dryRun) return { status: "done", steps: [], findings: [], dryRun };
  const isStored = await converge(invocation, DEFAULT_LEASE_SECONDS * SECOND, async () => {
    const journal = await OpenJournal.open(invocation);
    const isPausing = action === "pause";
    if (isPausing !== (journal.state.pausedSince !== undefined)) {
      journal.state.pausedSince = isPausing ? clock.now() : undefined;
      journal.record(clock.now(), isPausing ? "paused" : "resumed", "by the operator");
      await journal.save();
    }
    Object.assign(metrics, { Success: 1, PausedSeconds: pausedSeconds(journal.state, clock.now()) });
    return { go: "stop" };
  });
  if (!isStored)
    throw new OutOfTimeError(`Another invocation kept the lease, so ${action} did nothing. Send it again.`);
  return { status: "done", steps: [], findings: [] };
}
