import { messageOf, settleAll } from "../../base/errors.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import { type Finding, pausedFinding, statusOf } from "../../reconciler/result.ts";
import { type SyncConfig, type TargetConfig, targetId } from "../config.ts";
import type { SyncRequest } from "../event.ts";
import { downloadFeed } from "../feed/download.ts";
import type { Feed } from "../feed/feed.ts";
import { type Journal, newestSyncToken } from "../journal.ts";
import { feedOlder, finding, noRoom } from "../plan/findings.ts";
import { forecast } from "../plan/forecast.ts";
import type { Memories } from "../plan/memory.ts";
import { plan } from "../plan/planner.ts";
import {
  isRetiringIn,
  planFindings,
  reportFeed,
  reportPlanned,
  reportRetirements,
  reportSync,
  reportUnplanned,
  reportUnread,
  reportWrite,
  type SyncResult,
  type SyncStep,
  type TargetReport,
} from "../report.ts";
import { observe } from "./observe.ts";
import { goalOf, type Session } from "./session.ts";

interface TargetStatus {
  report: TargetReport;
  steps: SyncStep[];
  findings: Finding[];
  /** Whether a timer would still be running after the steps. */
  wouldWait: boolean;
}

/** A status or a dry run: no lease and no write. A status reports what it cannot read; a dry run fails, as a sync would. */
export async function status(request: SyncRequest, invocation: Invocation, config: SyncConfig, journal: Journal) {
  const isStatus = request.action === "status";
  const { pausedSince } = journal;
  const { feed, findings } = await usableFeed(request, invocation, config, journal).catch((error) => {
    if (!isStatus) throw error;
    return { feed: undefined, findings: [finding("feed-unusable", "feed", messageOf(error))] };
  });
  const session = feed && { config, feed, force: request.force ?? false };
  const targets = await settleAll(
    config.targets.map((target) =>
      targetStatus(invocation, target, session, journal.resources).catch((error) => {
        if (!isStatus) throw error;
        return unreadable(target, messageOf(error));
      }),
    ),
  );
  if (pausedSince !== undefined) findings.push(pausedFinding(invocation.name, pausedSince));
  findings.push(...targets.flatMap((target) => target.findings));
  const steps = targets.flatMap((target) => target.steps);
  const isFinished = !targets.some(({ wouldWait }) => wouldWait) && (!isStatus || (!!feed && steps.length === 0));
  const reports = targets.map(({ report }) => report);
  const result: SyncResult = {
    status: statusOf(isFinished, findings),
    steps: isStatus || pausedSince !== undefined ? [] : steps,
    findings,
    ...(request.dryRun && { dryRun: true }),
    report: reportSync(journal, invocation.clock.now(), reports, feed && reportFeed(feed, config)),
  };
  return result;
}

async function usableFeed({ hint }: SyncRequest, invocation: Invocation, config: SyncConfig, journal: Journal) {
  const file = await downloadFeed(invocation, config, {
    hint,
    newest: newestSyncToken(journal, invocation.clock.now()),
  });
  const feed: Feed | undefined = file.ranges && file;
  return { feed, findings: feed ? [] : [feedOlder(file.syncToken, journal.syncToken)] };
}

function unreadable(config: TargetConfig, message: string): TargetStatus {
  const findings = [finding("target-unreadable", targetId(config), message)];
  return { report: reportUnread(config, message), steps: [], findings, wouldWait: false };
}

async function targetStatus(
  { aws, clock }: Invocation,
  config: TargetConfig,
  session: Session | undefined,
  memories: Memories,
): Promise<TargetStatus> {
  const reading = await observe(aws, config);
  const { resources, findings } = reading;
  if (!session) return { report: reportUnplanned(config, reading, memories), steps: [], findings, wouldWait: false };
  const id = targetId(config);
  const goal = goalOf(session, config, reading);
  const { writes, last, now: end } = forecast(goal, resources, memories, clock.now());
  const steps = [
    ...writes.flatMap((write) => reportWrite(id, write)),
    ...reportRetirements(id, last, (rule) => isRetiringIn(memories, rule), end),
  ];
  const shortage = last.next.do === "ask for room" ? [noRoom(id, config, resources, last, last.next.onOldPorts)] : [];
  return {
    report: reportPlanned(config, reading, memories, plan(goal, resources, memories, clock.now())),
    steps,
    findings: [...findings, ...planFindings(config, last, steps), ...shortage],
    wouldWait: last.next.do === "wait",
  };
}
