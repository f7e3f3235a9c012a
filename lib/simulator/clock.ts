import { setImmediate as idle } from "node:timers/promises";
import type { Clock, Timeout } from "../base/clock.ts";

interface Timer {
  time: number;
  fire(): void;
}

/** Time that jumps to the next timer whenever nothing else can run. */
export class VirtualClock implements Clock {
  /** Latest first; timers for the same time fire in the order they were set. */
  readonly #timers: Timer[] = [];

  constructor(private time: number) {}

  now(): number {
    return this.time;
  }

  /** Returns a function that cancels the timer. */
  at(time: number, fire: () => void): () => void {
    const timer = { time: Math.max(Math.ceil(time), this.time), fire };
    this.#timers.splice(this.#timers.findLastIndex((other) => other.time > timer.time) + 1, 0, timer);
    return () => {
      const index = this.#timers.lastIndexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  sleep(duration: number): Promise<void> {
    return new Promise((resolve) => this.at(this.time + duration, resolve));
  }

  timeout(duration: number): Timeout {
    const controller = new AbortController();
    return { signal: controller.signal, cancel: this.at(this.time + duration, () => controller.abort()) };
  }

  /** Lets time pass until `work` has settled. */
  async run<T>(work: Promise<T>): Promise<T> {
    let isSettled = false;
    const settle = () => {
      isSettled = true;
    };
    work.then(settle, settle);
    for (await idle(); !isSettled; await idle()) {
      const timer = this.#timers.pop();
      if (!timer) throw new Error("The simulation waits for something that no timer will bring.");
      this.time = timer.time;
      timer.fire();
    }
    return work;
  }

  advance(duration: number): Promise<void> {
    return this.run(this.sleep(duration));
  }
}
