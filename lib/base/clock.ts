import { setTimeout as sleep } from "node:timers/promises";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

export const iso = (time: number): string => new Date(time).toISOString();

export interface Timeout {
  signal: AbortSignal;
  cancel(): void;
}

/** Times and durations are in milliseconds. */
export interface Clock {
  now(): number;
  sleep(duration: number): Promise<void>;
  timeout(duration: number): Timeout;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  sleep: (duration) => sleep(Math.max(0, Math.ceil(duration))),
  timeout(duration) {
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(), duration);
    return { signal: controller.signal, cancel: () => clearTimeout(timer) };
  },
};
