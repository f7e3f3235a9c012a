import { type Mutation, within } from "./mutation.ts";
import { MUTATIONS_OF_COPIES } from "./mutations-of-copies.ts";
import { MUTATIONS_OF_ORDER } from "./mutations-of-order.ts";
import { MUTATIONS_OF_REQUESTS } from "./mutations-of-requests.ts";
import { MUTATIONS_OF_TROUBLE } from "./mutations-of-trouble.ts";
import { MUTATIONS_OF_VERIFIERS } from "./mutations-of-verifiers.ts";

const SITUATION = "rotation/plan/situation.ts";
const HOLDINGS = "rotation/plan/rules/holdings.ts";
const CHECK = "rotation/plan/check.ts";
const DISTRIBUTIONS = "rotation/plan/rules/distributions.ts";
const SECRET = "rotation/plan/rules/secret.ts";
const LABEL = "rotation/plan/memory/label.ts";
const SENDERS = "rotation/plan/memory/senders.ts";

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
    file: CHECK,
    edit: ["situation.now < until ?", "false ?"],
    breaks: "G1",
    seed: within(1, 1, "label"),
  },
  {
    rule: "a distribution gets only a token that the gates hold",
    file: "rotation/journal.ts",
    edit: ["?? Number.POSITIVE_INFINITY", "?? 0"],
    breaks: "G1",
    seed: 11,
  },
  {
    rule: "a token in use stays in its gate",
    file: SITUATION,
    edit: ["until === null ? Number.POSITIVE_INFINITY", "until === null ? 0"],
    breaks: "G1",
    seed: 3,
  },
  {
    rule: "requests in flight drain",
    file: SITUATION,
    edit: ['until + this.duration("drain")', "until"],
    breaks: "G1",
    seed: 11,
  },
  {
    rule: "the old token stays for the overlap",
    file: SITUATION,
    edit: ['mayComeBack ? this.duration("overlap") : 0', "0"],
    breaks: "overlap",
    seed: 284,
  },
  {
    rule: "a deploying distribution still sends its last token",
    file: SENDERS,
    edit: ["deployed ? sends : [...earlier, ...sends]", "sends"],
    breaks: "G1",
    seed: within(1, 0),
  },
  {
    rule: "with no record, or an ETag that is not accounted for, a distribution may be sending anything",
    file: SENDERS,
    edit: ["(before?.sends ?? inGates), ...(isAccountedFor ? [] : [ANY_TOKEN])", "(before?.sends ?? [])"],
    breaks: "G1",
    seed: 204,
  },
  {
    rule: "distributions outside the configuration count",
    file: SENDERS,
    edit: ["configured || ([...inGates", "configured || (false && [...inGates"],
    breaks: "FORGOTTEN",
    seed: 49,
  },
  {
    rule: "a read from before our last write is not believed",
    file: "rotation/plan/memory/last-known.ts",
    edit: ["now < until && states.get", "false && states.get"],
    breaks: "G",
    seed: 121,
  },
  {
    rule: "a gate closes only on traffic that it admits",
    file: CHECK,
    edit: ["...situation.tokensInUse, ANY_TOKEN]", "]"],
    breaks: "G1",
    seed: 57,
  },
  {
    rule: "a lost check is restored",
    file: HOLDINGS,
    edit: ["if (!waits) return { tokens, enforcement: mode }", "if (!waits) return { tokens, enforcement }"],
    breaks: "without one token",
    seed: within(0, 1, "edit"),
  },
  {
    rule: "a wildcard stays until the traffic is known",
    file: CHECK,
    edit: [
      "const patterns = before.patterns.filter((pattern) => step.tokens.includes(pattern));",
      "const { patterns } = before;",
    ],
    breaks: "G1",
    seed: 155,
  },
  {
    rule: "a gate takes back the current token",
    file: HOLDINGS,
    edit: ["!situation.isRevoked(current) ? [current]", "false ? [current]"],
    breaks: "G",
    seed: 1,
  },
  {
    rule: "a gate takes back the previous token",
    file: HOLDINGS,
    edit: ["isBack(previous) ?", "false ?"],
    breaks: "too late",
    seed: 428,
  },
  {
    rule: "an emergency revokes earlier tokens",
    file: "rotation/plan/memory/revocation.ts",
    edit: ['if (rotation?.kind !== "emergency") return;', "return;"],
    breaks: "G",
    seed: 11,
  },
  {
    rule: "a dead token is not adopted as AWSCURRENT",
    file: LABEL,
    edit: ["isOld || ", ""],
    breaks: "G8",
    seed: within(1, 1, "label"),
  },
  {
    rule: "a gate is not filled beyond its room",
    file: HOLDINGS,
    edit: ["Math.max(gate.room, needed.length)", "9"],
    breaks: "holds more than three tokens",
    seed: 42,
  },
  {
    rule: "distributions move to make room",
    file: DISTRIBUTIONS,
    edit: ["isCrowded(situation)\n    ? []", "false\n    ? []"],
    breaks: "never came to rest",
    seed: 120,
  },
  {
    rule: "a rollback needs a live previous token",
    file: "rotation/plan/requests.ts",
    edit: ["if (reason) throw", "if (false) throw"],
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
    seed: 2,
  },
  {
    rule: "tokens are masked",
    file: "base/redactor.ts",
    edit: ["if (this.#secrets.size === 0) return text;", "return text;"],
    breaks: "G5",
    seed: 45,
  },
  ...MUTATIONS_OF_REQUESTS,
  ...MUTATIONS_OF_ORDER,
  ...MUTATIONS_OF_TROUBLE,
  ...MUTATIONS_OF_COPIES,
  ...MUTATIONS_OF_VERIFIERS,
];
