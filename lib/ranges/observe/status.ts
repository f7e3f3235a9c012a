import { messageOf, settleAll } from "../../base/errors.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import { type Finding, pausedFinding, statusOf } from "../../reconciler/result.ts";
import { type SyncConfig, type TargetConfig, targetId } from "../config.ts";
import {
  describeFeed,
  describePlanned,
  describeRetirements,
  describeSync,
  describeUnplanned,
  describeUnread,
  describeWrite,
  isRetiringIn,
  planFindings,
} from "../describe.ts";
import type { SyncRequest } from "../event.ts";
import { downloadFeed } from "../feed/download.ts";
import type { Feed } from "../feed/feed.ts";
import type { Journal } from "../journal.ts";
import { feedOlder, finding, noRoom } from "../plan/findings.ts";
import { project } from "../plan/forecast.ts";
import type { Memories } from "../plan/memory.ts";
import { plan } from "../plan/planner.ts";
import type { SyncResult, SyncStep, TargetReport } from "../report.ts";
import { observe } from "./observe.ts";
import { goalOf, type Job } from "./session.ts";

interface Inspection {
  report: TargetReport;
  steps: SyncStep[];
  findings: Finding[];
  /** Whether a timer would still be running after the steps. */
  wouldWait: boolean;
}

/** A status or a dry run: no lease and no write. A status reports what it cannot read; a dry run fails, as a sync would. */
export async function inspect(request: SyncRequest, invocation: Invocation, config: SyncConfig, journal: Journal) {
  const isStatus = request.action === "status";
  const { pausedSince } = journal;
  const { feed, findings } = await usableFeed(request, invocation, config, journal).catch((error) => {
    if (!isStatus) throw error;
    return { feed: undefined, findings: [finding("feed-unusable", "feed", messageOf(error))] };
  });
  const job = feed && { config, feed, force: request.force ?? false };
  const targets = await settleAll(
    config.targets.map((target) =>
      inspectTarget(invocation, target, job, journal.resources).catch((error) => {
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
    report: describeSync(journal, invocation.clock.now(), reports, feed && describeFeed(feed, config)),
  };
  return result;
}

async function usableFeed({ hint }: SyncRequest, invocation: Invocation, config: SyncConfig, journal: Journal) {
  const file = await downloadFeed(invocation, config, { hint, newest: journal.syncToken });
  const feed: Feed | undefined = file.ranges && file;
  return { feed, findings: feed ? [] : [feedOlder(file.syncToken, journal.syncToken)] };
}

function unreadable(config: TargetConfig, message: string): Inspection {
  const findings = [finding("target-unreadable", targetId(config), message)];
  return { report: describeUnread(config, message), steps: [], findings, wouldWait: false };
}

async function inspectTarget(
  { aws, clock }: Invocation,
  config: TargetConfig,
  job: Job | undefined,
  memories: Memories,
): Promise<Inspection> {
  const observation = await observe(aws, config);
  const { resources, findings } = observation;
  if (!job) return { report: describeUnplanned(config, observation, memories), steps: [], findings, wouldWait: false };
  const id = targetId(config);
  const goal = goalOf(job, config, observation);
  const { writes, last, now: end } = project(goal, resources, memories, clock.now());
  const steps = [
    ...writes.flatMap((write) => describeWrite(id, write)),
    ...describeRetirements(id, last, (rule) => isRetiringIn(memories, rule), end),
  ];
  const shortage = last.next.do === "ask for room" ? [noRoom(id, config, resources, last.missing)] : [];
  return {
    report: describePlanned(config, observation, memories, plan(goal, resources, memories, clock.now())),
    steps,
    findings: [...findings, ...planFindings(config, last, steps), ...shortage],
    wouldWait: last.next.do === "wait",
  };
}
