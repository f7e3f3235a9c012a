import type { Failure } from "./explore.ts";

/** Faults of the planner that are yet to be mended. The check fails unless it finds each. */
export const EXPECTED = [
  { name: "a rotation joins a rollback", violation: /^G8/, story: /asks for rollback.*asks for rotate/ },
  { name: "two applies pass between two looks", violation: /^G1: a gate loses/, story: /apply sets.*apply sets/ },
  { name: "a promotion that died is taken for undone", violation: /^G8/, story: /promotes.*dies.*AWSCURRENT back/ },
];

export const expectationOf = ({ violation, story }: Failure) =>
  EXPECTED.find((one) => one.violation.test(violation) && one.story.test(story.join()));
