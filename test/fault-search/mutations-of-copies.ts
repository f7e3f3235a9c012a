import type { Mutation } from "./mutation.ts";

/** The rules for finding every copy of the token. */
export const MUTATIONS_OF_COPIES: Mutation[] = [
  {
    rule: "an unlisted check holds the promotion",
    file: "rotation/plan/rules/secret.ts",
    edit: ["untilSearched(situation) ??", ""],
    breaks: "promoted too soon",
    seed: 284,
  },
  {
    rule: "an unlisted check holds a switch that no rotation started",
    file: "rotation/plan/planner.ts",
    edit: ["untilSearchedFor(one, situation) ??", ""],
    breaks: "G1",
    seed: 300,
  },
  {
    rule: "a listener that asks only for other values calls for a person",
    file: "rotation/observe/gates/gates.ts",
    edit: ["strangers.length === 0", "true"],
    breaks: "G6",
    seed: 300379,
  },
  {
    rule: "an old search is made again before CloudFront is touched",
    file: "rotation/plan/rules/search.ts",
    edit: ["isFresh && covers", "covers"],
    breaks: "G1",
    seed: 316,
  },
  {
    rule: "a search that fails as a gate does holds the promotion",
    file: "rotation/plan/rules/search.ts",
    edit: ["isHeld || isHeldByAGate", "isHeld"],
    breaks: "promoted too soon",
    seed: 444,
  },
  {
    rule: "the search is made again after the switch",
    file: "rotation/plan/rules/search.ts",
    edit: ["followUp !== undefined &&", "false &&"],
    breaks: "G6",
    seed: 332,
  },
  {
    rule: "a value that an emergency revoked does not make a rule ours",
    file: "rotation/journal.ts",
    edit: ["former = [] }: Journal", "revoked: former }: Journal"],
    breaks: "G4",
    seed: 348,
  },
  {
    rule: "a rule that held our token when it was last seen is still ours",
    file: "rotation/observe/gates/gates.ts",
    edit: ["hasStableId && hasSeenGate(journal, id)", "false"],
    breaks: "G",
    seed: 348,
  },
  {
    rule: "a scope-down statement is a place for the token",
    file: "rotation/observe/gates/waf-checks.ts",
    edit: ["const checks = places.map(", "const checks = places.filter((place) => !place.isScopeDown).map("],
    breaks: "G1",
    seed: 348,
  },
];
