import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { ApiError } from "../../lib/simulator/api.ts";
import type { CallRecord, Fault } from "../../lib/simulator/gateway.ts";
import type { Random } from "../../lib/simulator/random.ts";
import { isBookkeeping } from "./ledger.ts";
import { LEASE, type Scenario, STALEST_READ } from "./scenario.ts";
import type { Witness } from "./witness.ts";

const LONGEST_STALL = 4 * MINUTE;
const SERVICES = ["cloudfront", "wafv2", "elasticloadbalancing", "secretsmanager", "dynamodb", "sts"];

interface Kind {
  name: string;
  /** The share of calls that it may hit. */
  rates: number[];
  fault(call: CallRecord, random: Random): Fault | undefined;
}

const isResourceWrite = (call: CallRecord) => call.isWrite && !isBookkeeping(call);

const STALE_READS: Kind = {
  name: "stale reads",
  rates: [0.3, 0.7, 1],
  fault: (call, random) => (call.isWrite ? undefined : { staleBy: random.integer(1, STALEST_READ) }),
};

const DEATHS_AFTER_A_WRITE: Kind = {
  name: "deaths after a write",
  rates: [0.5],
  fault: (call) => (isResourceWrite(call) ? { die: "after" } : undefined),
};

const KINDS: Kind[] = [
  { name: "deaths", rates: [0.01, 0.05], fault: (_, random) => ({ die: random.pick(["before", "after"] as const) }) },
  DEATHS_AFTER_A_WRITE,
  { name: "lost answers", rates: [0.05, 0.3], fault: (call) => (call.isWrite ? { loseAnswer: true } : undefined) },
  { name: "throttling", rates: [0.1, 0.5, 1], fault: () => ({ fail: "throttled" }) },
  { name: "server errors", rates: [0.1, 1], fault: () => ({ fail: "internal" }) },
  { name: "AccessDenied", rates: [1], fault: () => ({ fail: "denied" }) },
  { name: "denied writes", rates: [0.5, 1], fault: (call) => (isResourceWrite(call) ? { fail: "denied" } : undefined) },
  {
    name: "errors that quote the request",
    rates: [0.5],
    fault: (call) => (isResourceWrite(call) ? { fail: new ApiError("ValidationError", call.request.body) } : undefined),
  },
  STALE_READS,
  { name: "stalls", rates: [0.02, 0.1], fault: (_, random) => ({ stall: random.integer(SECOND, LONGEST_STALL) }) },
  // A write can arrive after its caller has given up, though not after the lease that it was sent under.
  { name: "slow calls", rates: [0.05, 0.3], fault: (_, random) => ({ delay: random.integer(SECOND, LEASE / 2) }) },
];

/** Starts a spell of one kind of fault, on one service or on all. */
export function startSpell(scenario: Scenario, witness: Witness, longest: number): void {
  const { random } = scenario;
  const kind = random.chance(0.2) ? STALE_READS : random.pick(KINDS);
  const rate = random.pick(kind.rates);
  const service = random.chance(0.5) ? random.pick(SERVICES) : "";
  cast(scenario, witness, { kind, rate, service, duration: Math.min(longest, random.pick([1, 3, 10, 30]) * MINUTE) });
}

export function startStorm(scenario: Scenario, witness: Witness, duration: number): void {
  cast(scenario, witness, { kind: STALE_READS, rate: scenario.random.pick([0.5, 0.9]), service: "", duration });
  cast(scenario, witness, { kind: DEATHS_AFTER_A_WRITE, rate: 0.7, service: "cloudfront", duration });
}

function cast(
  { simulator, random, say }: Scenario,
  witness: Witness,
  { kind, rate, service, duration }: { kind: Kind; rate: number; service: string; duration: number },
): void {
  say(`for ${Math.round(duration / SECOND)} s: ${kind.name} on ${rate * 100}% of ${service || "all"} calls`);
  witness.disturbed(duration + LEASE + (kind.name === "stalls" ? LONGEST_STALL : 0));
  const stop = simulator.gateway.intercept((call) => {
    const fault = call.action.startsWith(service) && random.chance(rate) ? kind.fault(call, random) : undefined;
    if (fault && !fault.fail && !fault.staleBy) say(`#${call.invocation} ${call.action}: ${JSON.stringify(fault)}`);
    return fault;
  });
  simulator.clock.at(simulator.clock.now() + duration, stop);
}
