import { MINUTE } from "../../lib/base/clock.ts";
import type { RotationResult } from "../../lib/rotation/report.ts";
import { BLIND_SPOT, NEVER, type Span } from "./ledger.ts";

const CUT_WINDOW = 10 * MINUTE;

/** One invocation, as its caller saw it. */
export interface Exchange {
  event: Record<string, unknown>;
  /** AWSCURRENT when it was sent. */
  token: string;
  sentAt: number;
  timesOutAt: number;
  /** When it first wrote to the table's journal item, before which it cannot have had any effect. */
  actedAt: number;
  endedAt: number;
  result?: RotationResult;
  error?: string;
}

/** What an event asks for, by the manual. */
export function kindOf({ event }: Exchange): string {
  if (event.Step) return "step";
  return event.emergency ? "emergency" : String(event.action ?? "rotate");
}

export const says = ({ result }: Exchange, code: string): boolean =>
  result?.findings.some((finding) => finding.code === code) ?? false;

/** The events that were sent and the answers that came. An event with no answer may or may not have been taken. */
export class Requests {
  /** By the number of the invocation. */
  readonly byInvocation = new Map<number, Exchange>();
  /** Each hears every answer. */
  readonly listeners: ((exchange: Exchange) => void)[] = [];

  constructor(private readonly journalLosses: number[]) {}

  get all(): Exchange[] {
    return [...this.byInvocation.values()];
  }

  of(...kinds: string[]): Exchange[] {
    return this.all.filter((one) => kinds.includes(kindOf(one)));
  }

  /** The emergencies that may have revoked a token that was not revoked before. */
  get emergencies(): Exchange[] {
    return this.of("emergency").filter(
      (one) => one.actedAt < NEVER && !says(one, "joined") && !says(one, "repeated-request"),
    );
  }

  /** Until an answer shows none. A lost or restored journal may start one again. */
  get mayBeInEmergency(): boolean {
    const starts = this.of("emergency").flatMap(({ actedAt, endedAt }) =>
      actedAt < NEVER || endedAt === NEVER ? actedAt : [],
    );
    const since = Math.max(...starts, ...this.journalLosses);
    const showsNone = ({ result }: Exchange) =>
      result?.report && result.report.rotation?.kind !== "emergency" && Date.parse(result.report.at) > since;
    return starts.length > 0 && !this.all.some(showsNone);
  }

  /** When gates may be cut. */
  get cuts(): Span[] {
    return this.all.flatMap(({ event, actedAt }) =>
      event.cutTraffic && actedAt < NEVER ? { from: actedAt, to: actedAt + CUT_WINDOW + BLIND_SPOT } : [],
    );
  }

  /** Whether force had been asked for by `time`, in an invocation that was running at or after `since`. */
  wasForced(since: number, time: number): boolean {
    return this.all.some(({ event, sentAt, endedAt }) => event.force && sentAt <= time && endedAt >= since);
  }

  /** Whether an answer has listed the resource as read: by default, since the journal was last lost. */
  wasReported(name: string, since = this.journalLosses.at(-1) ?? -NEVER, until = NEVER): boolean {
    return this.all.some(
      ({ sentAt, endedAt, result: { report } = {} }) =>
        sentAt > since &&
        endedAt <= until &&
        [...(report?.gates ?? []), ...(report?.distributions ?? [])].some(
          ({ id, state }) => state === "read" && (id === name || id.startsWith(`${name}#`)),
        ),
    );
  }
}
