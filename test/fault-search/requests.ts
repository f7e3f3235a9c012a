import { createHash } from "node:crypto";
import { MINUTE } from "../../lib/base/clock.ts";
import { BLIND_SPOT, type Ledger, NEVER, type Span, unitOf } from "./ledger.ts";

const CUT_WINDOW = 10 * MINUTE;

export const hashOf = (token: string): string => createHash("sha256").update(token).digest("hex").slice(0, 12);

/** What the operator has asked for. A request binds from the moment that it is in the journal. */
export class Requests {
  isEmergencyRunning = false;
  isAllPaused = false;
  /** When gates may be cut. */
  readonly cuts: Span[] = [];
  readonly forces: (Span & { key: string })[] = [];
  readonly #seen = new Set<string>();
  #restoredPause: Span | undefined;

  constructor(private readonly ledger: Ledger) {}

  /** Takes in a journal that was stored, and returns the rotation that it starts, if any. Without `event`, it is a backup. */
  read(
    json: string | undefined,
    event?: Record<string, unknown>,
  ): { kind: string; at: number; token?: string } | undefined {
    const { now } = this.ledger;
    const { rotation, history = [], forced = [], pausesAll, pausedSince } = JSON.parse(json ?? "{}");
    this.isEmergencyRunning = rotation?.kind === "emergency";

    if (rotation?.cutTraffic && event?.cutTraffic && this.#isNew(`cut ${rotation.startedAt} ${rotation.cutUntil}`)) {
      this.cuts.push({ from: now, to: now + CUT_WINDOW + BLIND_SPOT });
    }
    this.isAllPaused = pausesAll === true && (this.isAllPaused || event?.action === "pause");
    if (event?.action === "pause" && pausesAll) for (const cut of this.cuts) cut.to = Math.min(cut.to, now);

    if (pausedSince === undefined && this.#restoredPause) {
      this.#restoredPause.to = now;
      this.#restoredPause = undefined;
    } else if (pausedSince !== undefined && !event && !this.#restoredPause) {
      this.#restoredPause = { from: now, to: NEVER };
      this.ledger.disturbances.push(this.#restoredPause);
    }

    for (const force of this.forces) if (!forced.includes(force.key)) force.to = Math.min(force.to, now + BLIND_SPOT);
    for (const key of forced) {
      if (this.forces.some((force) => force.key === key && force.to === NEVER)) continue;
      if (event && !event.force && this.#isNew(`force ${key}`)) this.ledger.violate(`nobody forced ${key}`);
      this.#isNew(`force ${key}`);
      this.forces.push({ key, from: now, to: NEVER });
    }

    // A rollback can start and finish in one write.
    const started = history.findLast((entry: { event: string }) => entry.event === "started");
    if (!started || !this.#isNew(`start ${started.at}`)) return undefined;
    return { kind: started.detail.split(",")[0], at: started.at, token: rotation?.token };
  }

  isCutting(time: number): boolean {
    return this.cuts.some(({ from, to }) => from <= time && time <= to);
  }

  /** `name` is an id or an ARN. */
  isForced(name: string, time: number, code = ""): boolean {
    return this.forces.some(
      ({ key, from, to }) =>
        key.startsWith(code) &&
        unitOf(key.split(/ |(?<!verifier)#/)[1] ?? "") === unitOf(name) &&
        from <= time &&
        time <= to,
    );
  }

  #isNew(what: string): boolean {
    return !this.#seen.has(what) && Boolean(this.#seen.add(what));
  }
}
