import { isDeepStrictEqual } from "node:util";
import type { CallRecord } from "../../lib/simulator/gateway.ts";
import type { Version } from "../../lib/simulator/replicated.ts";
import type { Distribution } from "../../lib/simulator/services/cloudfront.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { HEADER, type SiteGate } from "../../lib/simulator/site-gates.ts";
import { BLIND_SPOT, type Breakage, isJournalWrite, Ledger, NEVER, targetOf } from "./ledger.ts";
import { Requests } from "./requests.ts";
import { type Scenario, STALEST_READ } from "./scenario.ts";

/** A copy of the journal's item, never opened, and the tokens that were of interest when it was made. */
export interface Backup {
  item: unknown;
  tokens: (string | undefined)[];
}

/** A gate that held an emergency's token alone while a cut was asked for. */
export interface Cut {
  gate: SiteGate;
  at: number;
  /** When the invocation that wrote it had to end. */
  timesOutAt: number;
}

/** Watches every write as it lands, keeps its own record of each token's life, and has the write checked against that. */
export class Witness extends Ledger {
  readonly requests = new Requests(this.journalLosses);
  /** Every token that the secret has held, and since when. */
  readonly births = new Map([[FIRST_TOKEN, -NEVER]]);
  readonly mintedAt: number[] = [];
  /** The versions that we wrote, and the call that wrote each. */
  readonly ours = new Map<Version<unknown>, CallRecord>();
  /** The tokens that have rightly been current, in order. */
  readonly lineage = [{ token: FIRST_TOKEN, since: -NEVER }];
  /** Tokens that our own promotion has replaced. */
  readonly displaced = new Set<string>();
  /** What an emergency has revoked, by its answer or by the label on its token; and those that must die in time. */
  readonly revoked = new Set<string>();
  readonly leaked = new Set<string>();
  /** Tokens set by hand during an emergency, which revokes them if it sees them. */
  readonly setInEmergency = new Set<string>();
  /** When the configuration last named a secret that holds a token which had been replaced. */
  earlierTokenNamedAt = -NEVER;
  readonly backups: Backup[] = [];
  readonly restored: Backup[] = [];
  readonly #emergencyTokens: string[] = [];
  readonly #before = new Map<SiteGate | Distribution, unknown>();

  constructor(
    scenario: Scenario,
    private readonly checks: {
      write(call: CallRecord): void;
      gate(gate: SiteGate): void;
      promotion(token: string, call: CallRecord): void;
    },
  ) {
    super(scenario);
    this.#snapshot();
    scenario.simulator.gateway.afterWrite((call) => this.#onWrite(call));
  }

  /** Call after anything outside the rotator has acted. */
  disturbed(duration = 0): void {
    this.disturbances.push({ from: this.now, to: this.now + duration });
    this.#snapshot();
  }

  mend(breakage: Breakage): void {
    if (breakage.to <= this.now) return;
    this.scenario.say(`the operator mends ${breakage.text}`);
    breakage.mend();
    breakage.to = this.now;
    this.disturbed();
  }

  stored(token: string): void {
    if (!this.births.has(token)) this.births.set(token, this.now);
  }

  becameCurrent(token: string): void {
    this.stored(token);
    if (this.lineage.at(-1)?.token !== token) this.lineage.push({ token, since: this.now });
  }

  /** Every token from before `time`, unless the journal has been lost since. */
  revoke(time: number): void {
    if (this.journalLosses.some((at) => at >= time)) return;
    for (const [token, bornAt] of this.births)
      if (bornAt < time) for (const set of [this.revoked, this.leaked]) set.add(token);
  }

  mayBeRevoked(token: string, time = this.now): boolean {
    const bornAt = this.births.get(token) ?? -NEVER;
    const isAfterIt = ({ actedAt }: { actedAt: number }) => bornAt <= actedAt && actedAt <= time;
    return this.revoked.has(token) || this.setInEmergency.has(token) || this.requests.emergencies.some(isAfterIt);
  }

  /** The first cut to this token. */
  cutTo(token: string | undefined): Cut | undefined {
    const cuts = this.scenario.site.gates.flatMap((gate) =>
      gate.history.versions.flatMap((_, index) => (gate.tokens(index)[0] === token && this.cutAt(gate, index)) || []),
    );
    return cuts.sort((a, b) => a.at - b.at)[0];
  }

  cutAt(gate: SiteGate, index: number): Cut | undefined {
    const [version, next] = gate.history.versions.slice(index);
    if (!version || !this.#emergencyTokens.includes(gate.tokens(index).join())) return undefined;
    const span = this.requests.cuts.find(
      ({ from, to }) => version.writtenAt <= to && from < (next?.writtenAt ?? NEVER),
    );
    const { timesOutAt = 0 } = this.requests.byInvocation.get(this.ours.get(version)?.invocation ?? 0) ?? {};
    return span && { gate, at: Math.max(version.writtenAt, span.from), timesOutAt };
  }

  /** A revocation outlives the journal once the emergency's token is current, while the secret's labels can be read. */
  lostJournal(backup?: Backup): void {
    const { site } = this.scenario;
    this.journalLosses.push(this.now);
    if (backup) this.restored.push(backup);
    const token = this.#emergencyTokens.at(-1) ?? "";
    const bornAt = this.births.get(token) ?? NEVER;
    const isKept =
      bornAt < this.now - STALEST_READ &&
      this.lineage.some((entry) => entry.token === token) &&
      JSON.stringify(site.secret.state.values).includes(token) &&
      !this.broken.some(({ clue }) => clue.test("DescribeSecret"));
    const [current = "", previous] = [site.tokenAt("AWSCURRENT"), site.tokenAt("AWSPREVIOUS")];
    for (const one of this.revoked) if (!isKept || (this.births.get(one) ?? 0) >= bornAt) this.revoked.delete(one);
    for (const one of this.leaked)
      if (!this.revoked.has(one) || (one !== current && one !== previous)) this.leaked.delete(one);
    this.displaced.delete(current);
    this.becameCurrent(current);
  }

  /** Whether a write of ours to a gate could still be hidden by a stale read, and the journal that knew of it was lost. */
  forgotOwnWrite(time: number): boolean {
    const lostAt = this.journalLosses.findLast((at) => at <= time) ?? -NEVER;
    return this.scenario.site.gates.some(({ history }) =>
      history.versions.some(
        (one) => this.ours.has(one) && time - BLIND_SPOT < one.writtenAt && one.writtenAt <= lostAt,
      ),
    );
  }

  /** Tokens are shown by the order in which they were made. */
  name(token: string | undefined): string {
    const index = [...this.births.keys()].indexOf(token ?? "");
    return index < 0 ? (token ?? "nothing") : `T${index}`;
  }

  #onWrite(call: CallRecord): void {
    const { site, say } = this.scenario;
    if (isJournalWrite(call)) this.#onJournal(call);
    if (call.action.startsWith("secretsmanager:")) this.#onSecret(call);
    const gate = site.gates.find(({ arn }) => arn === targetOf(call));
    const distribution = this.#distributions().find(({ arn }) => arn === call.resources[0]);
    const written = gate ?? distribution;
    if (!written) return;
    this.ours.set(written.history.latest, call);
    const tokens = gate ? gate.tokens() : distribution ? site.sentBy(distribution) : [];
    const subject = gate ? `${gate.name} ${gate.counts() ? "counts" : "accepts"}` : `${distribution?.id} sends`;
    say(`#${call.invocation} ${subject} ${tokens.map((token) => this.name(token)).join(", ")}`);
    this.checks.write(call);
    if (gate) this.checks.gate(gate);
    const before = this.#before.get(written);
    this.#snapshot();
    if (!isDeepStrictEqual(before, this.#before.get(written))) this.violate("G4: a write changed more than the token");
  }

  #onSecret(call: CallRecord): void {
    const { request, resources, invocation } = call;
    const { site, simulator, say } = this.scenario;
    const secret = simulator.secretsManager.secrets.find(({ arn }) => arn === resources[0]);
    const [current = "", pending] = ["AWSCURRENT", "AWSPENDING"].map((label) => site.tokenAt(label, secret));
    if (pending && !this.births.has(pending)) {
      this.stored(pending);
      this.mintedAt.push(this.now);
      if (request.body.includes("originlock-emergency")) {
        this.#emergencyTokens.push(pending);
        this.revoke(call.sentAt - BLIND_SPOT);
      }
    }
    if (/"VersionStages?":\[?"AWSCURRENT"/.test(request.body)) {
      // To put the label back on the current token is no promotion.
      if (this.lineage.findLast(({ token }) => token === current || !this.setInEmergency.has(token))?.token !== current)
        this.checks.promotion(current, call);
      for (const earlier of this.lineage) this.displaced.add(earlier.token);
      this.displaced.delete(current);
      this.becameCurrent(current);
      if (secret !== site.secret) this.becameCurrent(site.tokenAt("AWSCURRENT") ?? "");
    }
    say(`#${invocation} secret: AWSCURRENT ${this.name(current)}, AWSPENDING ${this.name(pending)}`);
    this.checks.write(call);
  }

  #onJournal({ invocation }: CallRecord): void {
    const { site, simulator } = this.scenario;
    const exchange = this.requests.byInvocation.get(invocation);
    if (exchange) exchange.actedAt = Math.min(exchange.actedAt, this.now);
    const tokens = [...this.lineage.slice(-3).map(({ token }) => token), site.tokenAt("AWSPENDING")];
    this.backups.push({ item: simulator.dynamoDb.items.get("rotate#journal"), tokens });
  }

  #distributions(): Distribution[] {
    return [...this.scenario.simulator.cloudFront.distributions.values()];
  }

  #snapshot(): void {
    for (const gate of this.scenario.site.gates) this.#before.set(gate, gate.surroundings());
    for (const distribution of this.#distributions()) {
      const { innerXml, origins } = distribution.config;
      const otherHeaders = origins.map(({ headers }) => ({ ...headers, [HEADER]: undefined }));
      this.#before.set(distribution, [innerXml.replace(/<CustomHeaders>.*?<\/CustomHeaders>/g, ""), otherHeaders]);
    }
  }
}
