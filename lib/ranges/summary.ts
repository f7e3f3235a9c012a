import { STEP_ACTIONS, type SyncResult, type TargetReport } from "./report.ts";

/** Enough for all of CLOUDFRONT on two ports. Lambda fails an answer of 6 MB, after the work is done. */
const MOST_LISTED = 500;
const SAMPLE_OF_STEPS = 50;
const SAMPLE_OF_RULES = 10;

/** How many steps there were of each action, whether the result lists them all or not. */
export function countSteps({ steps, stepCounts }: Pick<SyncResult, "steps" | "stepCounts">) {
  if (stepCounts) return stepCounts;
  const counts = { add: 0, adopt: 0, retire: 0, remove: 0 };
  for (const { action } of steps) counts[action]++;
  return counts;
}

/** Cuts each list that is too long down to a sample and a count. */
export function summarise(result: SyncResult): SyncResult {
  const { steps, report } = result;
  const sample = () => {
    const kept = new Set(
      STEP_ACTIONS.flatMap((action) => steps.filter((step) => step.action === action).slice(0, SAMPLE_OF_STEPS)),
    );
    return steps.filter((step) => kept.has(step));
  };
  return {
    ...result,
    ...(steps.length > MOST_LISTED && { steps: sample(), stepCounts: countSteps(result) }),
    ...(report && { report: { ...report, targets: cut(cut(report.targets, "missing"), "retiring") } }),
  };
}

function cut(targets: TargetReport[], list: "missing" | "retiring"): TargetReport[] {
  if (targets.reduce((sum, target) => sum + target[list].length, 0) <= MOST_LISTED) return targets;
  return targets.map((target) => ({
    ...target,
    [list]: target[list].slice(0, SAMPLE_OF_RULES),
    [`${list}Count`]: target[list].length,
  }));
}
