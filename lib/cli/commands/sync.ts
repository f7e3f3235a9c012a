import type { SyncResult, SyncStep } from "../../ranges/report.ts";
import type { Context } from "../context.ts";
import { openFunctions } from "../functions/open.ts";
import { exitCodeOf } from "../terminal/answers.ts";
import type { Colour, Screen } from "../terminal/screen.ts";
import { shortName, showFindings, utc } from "../terminal/words.ts";

const ACTIONS: Record<SyncStep["action"], { sign: string; colour: Colour; done: string }> = {
  add: { sign: "+", colour: "green", done: "added" },
  adopt: { sign: "~", colour: "yellow", done: "adopted" },
  retire: { sign: "~", colour: "yellow", done: "retiring" },
  remove: { sign: "-", colour: "red", done: "removed" },
};

export async function sync(context: Context<{ dryRun?: boolean; force?: boolean }>): Promise<number> {
  const { out, options } = context;
  const functions = await openFunctions(context);
  const result = await functions.call("sync-ranges", {
    action: "reconcile",
    dryRun: options.dryRun,
    force: options.force,
  });
  if (options.json) out.json(result);
  else show(out, result);
  return exitCodeOf(result);
}

function show(out: Screen, result: SyncResult): void {
  const { steps, findings, status } = result;
  for (const resource of new Set(steps.map((step) => step.resource))) {
    out.line(`# ${shortName(resource)}`, { colour: "bold" });
    for (const step of steps.filter((one) => one.resource === resource)) {
      const { sign, colour } = ACTIONS[step.action];
      const words = [step.cidr.padEnd(20), step.port && `port ${step.port}`, remarkOn(step)];
      out.line(words.filter(Boolean).join("  "), { label: `  ${sign} `, colour });
    }
    out.line();
  }
  out.line(summaryOf(result), { colour: "bold" });
  if (status === "waiting" && !result.dryRun) out.line('It is not finished. Run "originlock sync" again.');
  showFindings(out, findings);
}

function remarkOn({ action, removeAt }: SyncStep): string | undefined {
  if (action === "adopt") return "(adopt)";
  if (action === "retire") return removeAt ? `(retire: goes ${utc(removeAt)})` : "(retire: held until --force)";
  return undefined;
}

function summaryOf({ steps, dryRun, status }: SyncResult): string {
  if (steps.length === 0)
    return status === "done" ? "No changes. Every target admits the published ranges." : "No changes.";
  const tally = Object.entries(ACTIONS).flatMap(([action, { done }]) => {
    const amount = steps.filter((step) => step.action === action).length;
    if (amount === 0 && action === "adopt") return [];
    return dryRun ? `${amount} to ${action}` : `${amount} ${done}`;
  });
  return `${dryRun ? "Plan" : "Rules"}: ${tally.join(", ")}.`;
}
