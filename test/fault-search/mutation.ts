import type { Bounds } from "../model-check/explore.ts";

/** One safety rule, and the edit that removes it. */
export interface Mutation {
  rule: string;
  /** Under lib/. */
  file: string;
  edit: [find: string, replace: string];
  /** Part of the violation that must be reported, so that an unrelated one does not count. */
  breaks: string;
  /** A seed on which the search does, or the bounds within which the model check must. */
  seed: number | Bounds;
}

export const within = (requests: number, faults: number, ...kinds: Bounds["kinds"]): Bounds => ({
  distributions: 1,
  gates: 1,
  requests,
  faults,
  kinds,
});
