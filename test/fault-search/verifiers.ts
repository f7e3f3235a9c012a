import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { Random } from "../../lib/simulator/random.ts";
import { NODES } from "../../lib/simulator/replicated.ts";
import { HEADER, type SiteGate } from "../../lib/simulator/site-gates.ts";
import type { Journey } from "../../lib/simulator/traffic/traffic.ts";
import { itemIn } from "../../lib/simulator/traffic/verifier.ts";
import { verifierOf } from "../../lib/verify/verifier.ts";
import { tokenOf } from "./blame.ts";
import { NEVER, type Span } from "./ledger.ts";
import type { Scenario } from "./scenario.ts";
import { admits } from "./settings.ts";
import type { Witness } from "./witness.ts";

// Each node of a verifier gate is an instance of the real library. It meets CloudFront's requests and a stranger's in the
// order of their arrival, against the item's recorded history. One is always warm; the others start cold, freeze, or lose the table.

const GRACE = 5 * MINUTE;
const BETWEEN_READS = SECOND;

/** A request of CloudFront's that an instance did not let in, and the version of the item that it went by. */
export interface Refused {
  journey: Journey;
  met: number;
}

class Instance {
  now = 0;
  /** The version that it last read. */
  met: number | undefined;
  metBefore: number | undefined;
  readAt = -NEVER;
  failedAt = -NEVER;
  #verifier = this.#start();
  #thaw: Promise<void> | undefined;

  constructor(
    private readonly gate: SiteGate,
    private readonly outages: Span[],
  ) {}

  restart(): void {
    this.#verifier = this.#start();
    [this.met, this.metBefore] = [undefined, undefined];
  }

  ask(token: string | undefined): Promise<boolean | "error"> {
    return this.#verifier.accepts({ [HEADER]: token }).catch(() => "error");
  }

  /** Stops with a read on its way. The answer is there when the function that this returns is called. */
  freeze(): () => void {
    let thaw = () => {};
    this.#thaw = new Promise((resolve) => {
      thaw = resolve;
    });
    this.ask("junk");
    this.#thaw = undefined;
    return thaw;
  }

  #start() {
    const settings = { table: "table", name: "gate", exemptPaths: [], graceSeconds: GRACE / SECOND, log() {} };
    return verifierOf(settings, { now: () => this.now, read: () => this.#read() });
  }

  async #read(): Promise<string | undefined> {
    const { now, gate } = this;
    if (this.outages.some(({ from, to }) => from <= now && now < to)) {
      this.failedAt = now;
      throw new Error("The table is out of reach");
    }
    const version = gate.history.asOf(now);
    await this.#thaw;
    [this.metBefore, this.met, this.readAt] = [this.met, gate.history.versions.indexOf(version), now];
    return version.value as string | undefined;
  }
}

export async function runVerifier(scenario: Scenario, witness: Witness, gate: SiteGate, journeys: Journey[]) {
  const random = new Random(scenario.seed);
  const maxAge = Number(gate.config.maxAgeSeconds) * SECOND;
  const writes = gate.history.versions.slice(1).map(({ writtenAt }) => writtenAt);
  const around = (longest: number) =>
    writes.flatMap((at) => (random.chance(0.5) ? { from: at - 1, to: at + random.integer(SECOND, longest) } : []));
  const strangers = writes.flatMap((at) =>
    [-1, 0, maxAge, maxAge + GRACE].flatMap((delay) =>
      [...witness.births.keys(), undefined].map((token) => ({
        at: at + delay + Number(delay > 0),
        token,
        journey: undefined,
      })),
    ),
  );
  const refused: Refused[] = [];
  for (let node = 0; node < NODES; node++) {
    const instance = new Instance(gate, node === 3 ? around(2 * GRACE) : []);
    const freezes = node === 2 ? around(4 * maxAge + SECOND) : [];
    const arrivals = journeys
      .flatMap((journey) => (journey.node === node ? { at: journey.arrivedAt, token: tokenOf(journey), journey } : []))
      // Strangers make an instance reload, so the first has none but those who come with an old token when it must be dead.
      .concat(strangers.filter(({ at }) => node > 0 || !writes.includes(at)) as never[])
      .filter(({ at }) => at <= witness.now && !freezes.some(({ from, to }) => from <= at && at < to))
      .sort((a, b) => a.at - b.at);
    for (const { at, token, journey } of arrivals) {
      const freeze = freezes.findLast(({ from }) => instance.now < from && from < at);
      if (node === 1 && random.chance(0.1)) instance.restart();
      if (freeze) instance.now = freeze.from;
      const thaw = freeze && instance.freeze();
      instance.now = at;
      const asked = instance.ask(token);
      thaw?.();
      const answer = await asked;
      const met = check(witness, gate, instance, token, answer, maxAge);
      if (met !== undefined && journey) refused.push({ journey, met });
    }
  }
  return refused;
}

/** Holds one answer to the contract. For a refusal that the item's content accounts for, returns that version. */
function check(
  witness: Witness,
  gate: SiteGate,
  instance: Instance,
  token: string | undefined,
  answer: boolean | "error",
  maxAge: number,
): number | undefined {
  const { now, met = -1, metBefore = -1, readAt, failedAt } = instance;
  const { versions } = gate.history;
  const isCutOff = failedAt > readAt && now < failedAt + BETWEEN_READS;
  const wasLatestWithin = (age: number, index = met) =>
    index >= 0 && now <= (versions[index + 1]?.writtenAt ?? NEVER) + age;
  const name = `${gate.name}'s library`;
  if (answer === true) {
    // Another request's read may have landed since, so any version will do that could have been its copy.
    const wasAdmittedWithin = (age: number) =>
      versions.some(
        ({ writtenAt }, index) => writtenAt <= now && wasLatestWithin(age, index) && admits(gate, index, token),
      );
    if (!wasAdmittedWithin(maxAge) && !witness.excuse("no table", isCutOff && wasAdmittedWithin(maxAge + GRACE)))
      witness.violate(`G3: ${name} admitted ${witness.name(token)} by a copy that was too old`);
    return undefined;
  }
  const isItem = (index: number) => index >= 0 && itemIn(versions[index]?.value as string) !== undefined;
  if (answer === "error" && isCutOff) {
    const couldServe = isItem(met) && now <= readAt + maxAge + GRACE && admits(gate, met, token);
    if (!witness.excuse("no table", !couldServe)) witness.violate(`G1: ${name} did not use its grace`);
    return undefined;
  }
  const mayBeAsOldAs = token === undefined ? maxAge + (isCutOff ? GRACE : 0) : BETWEEN_READS;
  const accountsForIt = (index: number) =>
    wasLatestWithin(mayBeAsOldAs, index) && !admits(gate, index, token) && isItem(index) !== (answer === "error");
  // A request with no header asks for no reload, so it need not have gone by one that another request made at that moment.
  const wentBy = [met, ...(token === undefined && readAt === now ? [metBefore] : [])].find(accountsForIt);
  if (wentBy === undefined)
    witness.violate(
      `G1: ${name} ${answer ? "failed on" : "refused"} ${witness.name(token)} without a reload that says so`,
    );
  return token !== undefined || wasLatestWithin(maxAge, wentBy) ? wentBy : undefined;
}
