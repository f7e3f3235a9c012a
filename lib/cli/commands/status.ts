import { SECOND } from "../../base/clock.ts";
import type { ResourceReport, SyncReport, TargetReport } from "../../ranges/report.ts";
import type { FunctionName } from "../../reconciler/result.ts";
import type { ResourceState } from "../../rotation/plan/waivers.ts";
import type { RotationReport } from "../../rotation/report.ts";
import type { Context } from "../context.ts";
import { EXIT } from "../exit.ts";
import { callEach } from "../functions/functions.ts";
import { openFunctions } from "../functions/open.ts";
import { concludeAnswers } from "../terminal/answers.ts";
import { needsAPerson, showLeak } from "../terminal/leak.ts";
import { showRefusals } from "../terminal/refusal.ts";
import type { Screen } from "../terminal/screen.ts";
import { between, count, duration, shortName, showFindings, utc } from "../terminal/words.ts";

const HISTORY_LINES = 5;
const MOST_ROWS = 8;
const ENFORCEMENT = { block: "blocks", count: "only counts", off: "NO CHECK" };
const BROKEN: Partial<Record<ResourceState, string>> = { gone: "GONE", unreachable: "UNREACHABLE" };

export async function status(context: Context<{ only?: FunctionName }>): Promise<number> {
  const { out, options } = context;
  const functions = await openFunctions(context);
  const answers = await callEach(functions, { action: "status" }, options.only);
  const rotation = answers.rotate instanceof Error ? undefined : answers.rotate;
  const { leak, rotation: running } = rotation?.report ?? {};
  if (!options.json) {
    const sync = answers["sync-ranges"] instanceof Error ? undefined : answers["sync-ranges"];
    const otherFindings = showRefusals(out, rotation?.findings);
    out.line(functions.title, { colour: "bold" });
    if (rotation?.report) showRotation(out, rotation.report);
    if (sync?.report) showSync(out, sync.report);
    showHistory(out, [...(rotation?.report?.history ?? []), ...(sync?.report?.history ?? [])]);
    const findings = [...otherFindings, ...(sync?.findings ?? [])];
    if (findings.length > 0) out.line();
    showFindings(out, findings);
    if (leak && (running || leak.next)) showLeak(out, options, leak);
  }
  const code = concludeAnswers(context, answers);
  return code === EXIT.ok && needsAPerson(leak) ? EXIT.attention : code;
}

function showRotation(out: Screen, report: RotationReport): void {
  const { at, token, stage, rotation, waiting } = report;
  const kind = rotation && `${rotation.kind}${rotation.cutTraffic ? ", cutting traffic" : ""}`;
  const stageWords = [
    stage + (rotation ? ` (${kind}, started ${between(rotation.startedAt, at)} ago)` : ""),
    waiting && `waiting for ${waiting.reason}${waiting.until ? `, ${between(at, waiting.until)} more` : ""}`,
    report.pausedSince && (report.pausesAll ? "paused, emergencies too" : "paused"),
  ];
  out.line();
  out.line(`${token.hash}, ${duration(token.ageSeconds * SECOND)} old`, { label: "Token   ", colour: "bold" });
  out.line(stageWords.filter(Boolean).join("; "), { label: "Stage   ", colour: "bold" });
  const rows = [
    ...report.distributions.map(({ id, state, deployed, configured, sends }) => [
      id,
      BROKEN[state] ?? (configured ? (deployed ? "deployed" : "deploying") : "not configured"),
      state === "gone" ? "" : `sends   ${sends.map((hash) => hash ?? "no token").join(", ") || "unknown"}`,
    ]),
    ...report.gates.map(({ id, state, enforcement, accepts }) => [
      shortName(id),
      BROKEN[state] ?? ENFORCEMENT[enforcement],
      state === "gone"
        ? ""
        : `accepts ${enforcement === "off" ? "anything" : accepts.join(", ") || (state === "unreachable" ? "unknown" : "nothing")}`,
    ]),
  ];
  out.table(rows.length > MOST_ROWS ? folded(rows) : rows);
}

/** Rows that differ only in their name become one, so that the odd one out stays on the screen. */
function folded(rows: string[][]): string[][] {
  const stateOf = (row: string[]) => row.slice(1).join();
  return [...new Set(rows.map(stateOf))].flatMap((state) => {
    const alike = rows.filter((row) => stateOf(row) === state);
    const [name, ...rest] = alike[0] ?? [];
    return alike.length > 2 ? [[`${name} and ${alike.length - 1} more`, ...rest]] : alike;
  });
}

function showSync(out: Screen, { at, lastSuccessAt, pausedSince, targets }: SyncReport): void {
  const synced = lastSuccessAt ? `synced ${between(lastSuccessAt, at)} ago` : "never synced";
  const total = (amount: (target: TargetReport) => number) => targets.reduce((sum, target) => sum + amount(target), 0);
  const missing = total((target) => target.missingCount ?? target.missing.length);
  const retiring = total((target) => target.retiringCount ?? target.retiring.length);
  const words = [
    synced,
    missing && `${count(missing, "rule")} missing`,
    retiring && `${retiring} retiring`,
    pausedSince && "paused",
  ];
  out.line();
  out.line(words.filter(Boolean).join("; "), { label: "Ranges  ", colour: "bold" });
  out.table(
    targets.flatMap(({ id, error, resources }) =>
      error ? [[shortName(id), error]] : resources.map((resource) => [shortName(resource.id), usageOf(resource)]),
    ),
  );
}

function usageOf({ used, ipv4, ipv6 }: ResourceReport): string {
  const families = Object.entries({ IPv4: ipv4, IPv6: ipv6 }).flatMap(([family, usage]) =>
    usage ? `${family} ${String(usage.limit - usage.free).padStart(2)}/${usage.limit}` : [],
  );
  return [...families, ...(used ? [] : ["not attached"])].join("  ");
}

function showHistory(out: Screen, history: RotationReport["history"]): void {
  if (history.length === 0) return;
  const recent = history.toSorted((a, b) => a.at.localeCompare(b.at)).slice(-HISTORY_LINES);
  out.line();
  out.line("History", { colour: "bold" });
  out.table(recent.map(({ at, event, detail }) => [utc(at), event, detail.replace(/arn:\S+/g, shortName)]));
}
