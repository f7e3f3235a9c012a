import { SECOND } from "../base/clock.ts";

// A little over a second, so that jitter on the way does not put two calls in the same one.
const WINDOW = 1.02 * SECOND;

/** Books times for calls so that each lane stays under its rate. */
export class Pacer {
  readonly #booked = new Map<string, number[]>();

  book(lane: string, perSecond: number, now: number): number {
    const recent = this.#booked.get(lane) ?? [];
    const oldest = recent.length >= perSecond ? recent.shift() : undefined;
    const time = oldest === undefined ? now : Math.max(now, oldest + WINDOW);
    this.#booked.set(lane, [...recent, time]);
    return time;
  }
}
