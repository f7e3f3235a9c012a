export type FunctionName = "rotate" | "sync-ranges";

/** `waiting`: a later reconcile will finish. `held`: a person must act. */
export type Status = "done" | "waiting" | "held";

export interface Finding {
  code: string;
  /** A `hold` makes the status `held`; a `warning` does not. */
  level: "hold" | "warning";
  resource: string;
  /** The cause and the remedy. */
  message: string;
  /** The module's input that the remedy asks for. The message ends with it. */
  terraform?: string;
}

export interface Result<Step = unknown, Report = unknown> {
  status: Status;
  /** The steps taken or, in a dry run, those that would be. */
  steps: Step[];
  findings: Finding[];
  dryRun?: true;
  /** The function is deployed with nothing to look after. */
  idle?: true;
  report?: Report;
}

export function statusOf(finished: boolean, findings: Finding[]): Status {
  if (findings.some((finding) => finding.level === "hold")) return "held";
  return finished ? "done" : "waiting";
}

export function pausedFinding(name: FunctionName, since: number): Finding {
  return {
    code: "paused",
    level: "hold",
    resource: name,
    message: `${name} has been paused since ${new Date(since).toISOString()}. Run "originlock resume" when the work is over.`,
  };
}
