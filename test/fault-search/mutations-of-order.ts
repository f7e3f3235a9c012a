import { type Mutation, within } from "./mutation.ts";

/** Rules that only a few steps in the right order need. These are for the model check, and try each of its verdicts. */
export const MUTATIONS_OF_ORDER: Mutation[] = [
  {
    rule: "a rotation does not join a rollback",
    file: "rotation/plan/requests.ts",
    edit: ['routine: "join",   rollback: "start"', 'routine: "join", rollback: "join"'],
    breaks: "G8",
    seed: within(3, 0),
  },
  {
    rule: "two applies between two looks hide no token",
    file: "rotation/plan/memory/senders.ts",
    edit: ["before.etag === etag &&", ""],
    breaks: "G1: a gate loses a token",
    seed: within(1, 2, "apply"),
  },
  {
    rule: "a label that is moved back does not undo a promotion that died",
    file: "rotation/plan/memory/label.ts",
    edit: [
      "const isOurs =",
      'if (draft.current?.token === token && rotation?.token !== token && rotation && rotation.versionId === secret.previousId) abandon(draft, now, ""); const isOurs =',
    ],
    breaks: "G8",
    seed: within(1, 2, "death", "label"),
  },
  {
    rule: "the old token leaves the gates",
    file: "rotation/plan/situation.ts",
    edit: ['mayComeBack ? this.duration("overlap") : 0', "Number.POSITIVE_INFINITY"],
    breaks: "without one token",
    seed: within(1, 0),
  },
  {
    rule: "a token that an emergency revoked is not given back",
    file: "rotation/plan/rules/holdings.ts",
    edit: ["!situation.isRevoked(token) && configured", "configured"],
    breaks: "G3: a gate is given an old token",
    seed: within(1, 1, "apply"),
  },
  {
    rule: "no gate opens",
    file: "rotation/plan/planner.ts",
    edit: [
      "untilSearchedFor(one, situation) ?? one",
      'untilSearchedFor(one, situation) ?? { ...one, enforcement: "count" }',
    ],
    breaks: "G2",
    seed: within(1, 0),
  },
];
