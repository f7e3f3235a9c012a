import type { Mutation } from "./mutation.ts";

/** A rotator that hears something else than it was sent, and tells its journal and its caller a consistent story. */
const deaf = (rule: string, hears: string, breaks: string, seed: number): Mutation => ({
  rule,
  file: "rotation/run.ts",
  edit: [
    "runtime, parseRotationEvent, run)",
    `runtime, (event) => { const request = parseRotationEvent(event); return ${hears}; }, run)`,
  ],
  breaks,
  seed,
});

const IGNORED = '{ action: "reconcile" }';

export const MUTATIONS_OF_REQUESTS: Mutation[] = [
  deaf(
    "an emergency is not taken for routine",
    "request.emergency && !request.cutTraffic ? { ...request, emergency: false } : request",
    "still admits the leaked",
    172,
  ),
  deaf("a scheduled rotation is not ignored", `event.source ? ${IGNORED} : request`, "G8: a rotate", 4),
  deaf("a rollback is not ignored", `request.action === "rollback" ? ${IGNORED} : request`, "G8: a rollback", 4),
  deaf("a pause is not ignored", 'request.action === "pause" ? { action: "status" } : request', "under pause", 220),
];
