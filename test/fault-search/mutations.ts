import type { Mutation } from "./mutation.ts";
import { MUTATIONS_OF_COPIES } from "./mutations-of-copies.ts";
import { MUTATIONS_OF_REQUESTS } from "./mutations-of-requests.ts";
import { MUTATIONS_OF_TROUBLE } from "./mutations-of-trouble.ts";
import { MUTATIONS_OF_VERIFIERS } from "./mutations-of-verifiers.ts";

const SITUATION = "rotation/plan/situation.ts";
const SAFETY = "rotation/plan/safety.ts";
const GATES = "rotation/plan/gate-rules.ts";
const DISTRIBUTIONS = "rotation/plan/distribution-rules.ts";
const SECRET = "rotation/plan/secret-rules.ts";
const REMEMBER = "rotation/plan/remember.ts";
const SENDERS = "rotation/plan/remember-senders.ts";

export const MUTATIONS: Mutation[] = [
  {
    rule: "gates settle before a token is used",
    file: SITUATION,
    edit: [' + this.duration("settle")', ""],
    breaks: "G1",
    seed: 1,
  },
  {
    rule: "a distribution gets only a settled token",
    file: DISTRIBUTIONS,
    edit: ["wait ? [wait] : ", ""],
    breaks: "G1",
    seed: 7,
  },
  {
    rule: "a distribution gets only a token that the gates hold",
    file: SITUATION,
    edit: ["time ?? Number.POSITIVE_INFINITY", "time ?? 0"],
    breaks: "G1",
    seed: 11,
  },
  {
    rule: "promotion waits for the gates",
    file: SECRET,
    edit: ["if (!isWidened(situation, holdings))", "if (false)"],
    breaks: "promoted too soon",
    seed: 1,
  },
  {
    rule: "a token in use stays in its gate",
    file: SAFETY,
    edit: ['if (situation.isInUse(token)) return "in use";', ""],
    breaks: "G1",
    seed: 6,
  },
  {
    rule: "requests in flight drain",
    file: SITUATION,
    edit: ['sending.at + this.duration("drain")', "sending.at"],
    breaks: "G1",
    seed: 11,
  },
  {
    rule: "the old token stays for the overlap",
    file: SITUATION,
    edit: ['mayComeBack ? this.duration("overlap") : 0', "0"],
    breaks: "overlap",
    seed: 21,
  },
  {
    rule: "a deploying distribution still sends its last token",
    file: SENDERS,
    edit: ["deployed ? sends : [...earlier, ...sends]", "sends"],
    breaks: "G1",
    seed: 1,
  },
  {
    rule: "with no record, a distribution may be sending anything",
    file: SENDERS,
    edit: ["const earlier = before?.sends ??", "const earlier = before?.sends ?? sends ??"],
    breaks: "G1",
    seed: 204,
  },
  {
    rule: "distributions outside the configuration count",
    file: SENDERS,
    edit: ["configured || ((inGates", "configured || (false && (inGates"],
    breaks: "FORGOTTEN",
    seed: 49,
  },
  {
    rule: "a switch is on record before it is made",
    file: "rotation/plan/record.ts",
    edit: ['if (step.action === "switch") {', "if (false) {"],
    breaks: "G1",
    seed: 364,
  },
  {
    rule: "a read from before our last write means wait",
    file: REMEMBER,
    edit: ["now < until && states.get", "false && states.get"],
    breaks: "G",
    seed: 121,
  },
  {
    rule: "enforcement starts last",
    file: GATES,
    edit: ['&& gate.enforcement !== "block" && !isReady', "&& false"],
    breaks: "G1",
    seed: 57,
  },
  {
    rule: "a lost check is restored",
    file: GATES,
    edit: ["mustWait ? gate.enforcement : gate.mode", "gate.enforcement"],
    breaks: "G2",
    seed: 7,
  },
  {
    rule: "a wildcard stays until the traffic is known",
    file: GATES,
    edit: ["...wildcards, ", ""],
    breaks: "G1",
    seed: 91,
  },
  {
    rule: "a gate takes back the current token",
    file: SAFETY,
    edit: ['claims.push({ token: current, reason: "current" })', ""],
    breaks: "one token",
    seed: 7,
  },
  {
    rule: "a gate takes back the previous token",
    file: SAFETY,
    edit: ['claims.push({ token: previous, reason: "sent again" })', ""],
    breaks: "too late",
    seed: 114,
  },
  {
    rule: "a revoked token never comes back",
    file: SAFETY,
    edit: ["!situation.isRevoked(previous) &&", ""],
    breaks: "G3",
    seed: 4,
  },
  {
    rule: "an emergency revokes earlier tokens",
    file: REMEMBER,
    edit: ['if (rotation?.kind !== "emergency") return;', "return;"],
    breaks: "G3",
    seed: 41,
  },
  {
    rule: "a dead token is not adopted as AWSCURRENT",
    file: REMEMBER,
    edit: ["|| isNew ||", "|| true ||"],
    breaks: "G3",
    seed: 86,
  },
  {
    rule: "a gate is not filled beyond its room",
    file: SAFETY,
    edit: ["Math.max(gate.room, claims.filter(isBinding).length)", "9"],
    breaks: "holds more than three tokens",
    seed: 6,
  },
  {
    rule: "distributions move to make room",
    file: DISTRIBUTIONS,
    edit: ["|| !isCrowded(situation))", "|| true)"],
    breaks: "never came to rest",
    seed: 292,
  },
  {
    rule: "a rollback needs a live previous token",
    file: "rotation/plan/admit.ts",
    edit: ["if (reason)", "if (false)"],
    breaks: "a rollback began",
    seed: 268,
  },
  {
    rule: "no stray AWSPENDING is left",
    file: SECRET,
    edit: [", ...dropPending(situation)", ""],
    breaks: "stray",
    seed: 52,
  },
  {
    rule: "a refused step of Secrets Manager throws",
    file: "rotation/run.ts",
    edit: [
      "return runStep(session, request);",
      'return runStep(session, request).catch(() => ({ status: "done", steps: [], findings: [] }));',
    ],
    breaks: "returned",
    seed: 3,
  },
  {
    rule: "tokens are masked",
    file: "base/redactor.ts",
    edit: ["if (this.#secrets.size === 0) return text;", "return text;"],
    breaks: "G5",
    seed: 45,
  },
  ...MUTATIONS_OF_REQUESTS,
  ...MUTATIONS_OF_TROUBLE,
  ...MUTATIONS_OF_COPIES,
  ...MUTATIONS_OF_VERIFIERS,
];
