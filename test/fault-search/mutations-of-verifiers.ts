import type { Mutation } from "./mutation.ts";

export const MUTATIONS_OF_VERIFIERS: Mutation[] = [
  {
    rule: "a verifier's copy ends with its age",
    file: "verify/copies.ts",
    edit: ["item.maxAgeSeconds * SECOND", "item.maxAgeSeconds * 2 * SECOND"],
    breaks: "too old",
    seed: 3,
  },
  {
    rule: "a copy's age counts from before a freeze",
    file: "verify/copies.ts",
    edit: ["this.#take(json, readAt)", "this.#take(json, this.source.now())"],
    breaks: "library",
    seed: 3,
  },
  {
    rule: "the grace ends",
    file: "verify/copies.ts",
    edit: ["this.settings.graceSeconds * SECOND", "Infinity"],
    breaks: "too old",
    seed: 23,
  },
  {
    rule: "the last copy serves while the table is out of reach",
    file: "verify/copies.ts",
    edit: ["this.settings.graceSeconds * SECOND", "0"],
    breaks: "did not use its grace",
    seed: 13,
  },
  {
    rule: "an unknown token causes a reload",
    file: "verify/copies.ts",
    edit: [
      "const askedAt = this.source.now();",
      "const askedAt = this.source.now(); if (this.#copy) return this.#copy;",
    ],
    breaks: "without a reload",
    seed: 13,
  },
  {
    rule: "a failed reload is no refusal",
    file: "verify/copies.ts",
    edit: ["(!this.#failure && this.#copy)", "this.#copy"],
    breaks: "without a reload",
    seed: 13,
  },
  {
    rule: "a missing item ends the last copy",
    file: "verify/copies.ts",
    edit: ["this.#copy = undefined;", ""],
    breaks: "too old",
    seed: 476,
  },
  {
    rule: "a deleted item is not made again to count",
    file: "rotation/observe/gates/gates.ts",
    edit: [" && isNewGate(this.journal, id) && this.known.isHeaderLacking", ""],
    breaks: "G2",
    seed: 476,
  },
];
