import { type Clock, SECOND } from "../base/clock.ts";

// A little over a second, so that jitter on the way does not put two calls in the same one.
const WINDOW = 1.02 * SECOND;

interface Lane {
  recent: number[];
  queue: Promise<unknown>;
}

/** Lets calls go in turn, so that each lane stays under its rate. */
export class Pacer {
  readonly #lanes = new Map<string, Lane>();

  constructor(private readonly clock: Clock) {}

  /** False if the turn would not come before `latest`. Once `withdrawn` resolves it waits no longer, and takes no turn. */
  awaitTurn(name: string, perSecond: number, latest: number, withdrawn?: Promise<void>): Promise<boolean> {
    const lane = this.#lanes.get(name) ?? { recent: [], queue: Promise.resolve() };
    this.#lanes.set(name, lane);
    const turn = lane.queue.then(async () => {
      const now = this.clock.now();
      const time = Math.max(now, (lane.recent.at(-perSecond) ?? Number.NEGATIVE_INFINITY) + WINDOW);
      if (time >= latest) return false;
      const interruption = withdrawn ? [withdrawn.then(() => false)] : [];
      const isDue =
        time === now || (await Promise.race([...interruption, this.clock.sleep(time - now).then(() => true)]));
      if (isDue) lane.recent = [...lane.recent, time].slice(-perSecond);
      return true;
    });
    lane.queue = turn;
    return turn;
  }
}
