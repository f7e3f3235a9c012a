import { HOUR, MINUTE, SECOND } from "../../lib/base/clock.ts";
import { BLIND_SPOT, NEVER } from "./ledger.ts";
import type { Promises } from "./promises.ts";
import { type Exchange, says } from "./requests.ts";
import { DRAIN, type Scenario, SETTLE } from "./scenario.ts";
import { admits } from "./settings.ts";
import type { Witness } from "./witness.ts";

// G6: trouble is loud, and "done" is true.

/** The alarms' period, and the longest that an invocation takes to report. */
const NOTICE = 25 * MINUTE;

/** What differs from one token everywhere, by the latest settings. */
export function unfinished(
  { site, simulator }: Scenario,
  witness: Witness,
  isCounted = (_id: string) => true,
): string | undefined {
  const token = site.tokenAt("AWSCURRENT");
  const isOther = (tokens: string[]) => tokens.length !== 1 || tokens[0] !== token;
  const gate = site.gates.find((one) => one.deletedAt() === NEVER && isOther(one.tokens()));
  const distribution = [...simulator.cloudFront.distributions.values()].find(
    (one) =>
      one.deletedAt === NEVER &&
      (one.config.enabled || witness.isConfigured(one.id)) &&
      isCounted(one.id) &&
      isOther(site.sentBy(one)),
  );
  return gate?.name ?? distribution?.id;
}

export function checkAnswer(scenario: Scenario, witness: Witness, promises: Promises, exchange: Exchange): void {
  const { event, result, sentAt } = exchange;
  const { site } = scenario;
  const { now } = witness;
  // A report is of the time that it gives, and what happened just before may not be in it.
  if (!result?.report || event.Step || witness.calmFrom(now) > Date.parse(result.report.at) - BLIND_SPOT) return;
  if (result.status === "done") {
    const odd =
      unfinished(scenario, witness, (id) => witness.isConfigured(id)) ??
      (witness.broken.some(({ isPlain, blocks, isDeletion }) => isPlain && (blocks || isDeletion))
        ? "what is broken"
        : undefined);
    if (odd) witness.violate(`G6: "done" is false of ${odd}`);
    promises.check(sentAt);
  }
  if (result.report.leak?.gates.length === 0) {
    const open = site.gates.find(
      (gate) => gate.deletedAt() === NEVER && [...witness.leaked].some((token) => admits(gate, -1, token)),
    );
    if (open) witness.violate(`G6: the leaked token is reported dead, and ${open.name} admits it`);
  }
  const open = site.gates.find((gate) => gate.deletedAt() === NEVER && gate.counts());
  if (
    event.emergency &&
    result.status === "done" &&
    open &&
    !says(exchange, "repeated-request") &&
    open.history.versions.every(({ writtenAt }, index) => writtenAt < sentAt || open.counts(index - 1))
  ) {
    witness.violate(`G6: an emergency is "done" while ${open.name} admits anyone`);
  }
}

/** Follows the metrics, and checks them against the thresholds of infra/alarms.tf. */
export class Alarms {
  #linesRead = 0;
  #lastEmergencyAt = Number.NEGATIVE_INFINITY;
  #lastRangAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly scenario: Scenario,
    private readonly witness: Witness,
  ) {}

  get #stuckAfter(): number {
    return SETTLE + DRAIN + this.scenario.overlap + 2 * HOUR;
  }

  hear({ error }: Exchange): void {
    const { logs } = this.scenario.simulator;
    const metrics = logs.slice(this.#linesRead).flatMap((line) => (line.startsWith('{"_aws"') ? JSON.parse(line) : []));
    this.#linesRead = logs.length;
    const isOver = metrics.some(
      ({ Held, UnfinishedSeconds }) => Held > 0 || UnfinishedSeconds * SECOND > this.#stuckAfter,
    );
    if (isOver || error !== undefined) this.#lastRangAt = this.witness.now;
  }

  check(): void {
    const { scenario, witness } = this;
    const { now } = witness;
    if (witness.requests.mayBeInEmergency) this.#lastEmergencyAt = now;
    const calmFor = now - witness.calmFrom(now);
    if (calmFor < NOTICE || now - this.#lastRangAt < NOTICE) return;
    if (witness.broken.some(({ isPlain, blocks, isDeletion }) => isPlain && (blocks || isDeletion))) {
      witness.violate("G6: something cannot be read, and no alarm rings");
    }
    const refused = [...scenario.simulator.cloudFront.distributions.values()].find(
      (one) =>
        !witness.isConfigured(one.id) &&
        one.config.enabled &&
        scenario.site.gates.every((gate) => !admits(gate, -1, scenario.site.sentBy(one)[0])) &&
        scenario.site.gates.every(({ history }) => history.latest.writtenAt < now - NOTICE),
    );
    if (
      refused &&
      now > this.#lastEmergencyAt + NOTICE &&
      !witness.excuse("lost journal", witness.journalLosses.length > 0)
    )
      witness.violate(`G6: ${refused.id} is refused, and no alarm rings`);
    const odd = calmFor > this.#stuckAfter + NOTICE && unfinished(scenario, witness, (id) => witness.isConfigured(id));
    if (odd) witness.violate(`G6: ${odd} has been unfinished for hours, and no alarm rings`);
  }
}
