import { isDeepStrictEqual } from "node:util";
import { SECOND } from "../../lib/base/clock.ts";
import type { CallRecord } from "../../lib/simulator/gateway.ts";
import type { Version } from "../../lib/simulator/replicated.ts";
import type { Distribution } from "../../lib/simulator/services/cloudfront.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { HEADER, type SiteGate } from "../../lib/simulator/site-gates.ts";
import { LEASE, type Scenario, STALEST_READ } from "./scenario.ts";

/** How old the knowledge behind a write can be: a stale read, then the time under the lease. */
export const BLIND_SPOT = STALEST_READ + LEASE;

/** Watches every write as it lands, and checks G2, G3 and G4 against its own record of what happened. */
export class Witness {
  readonly violations: string[] = [];
  /** Every token that the secret has held. */
  readonly tokens = new Set([FIRST_TOKEN]);
  readonly ours = new Set<Version<unknown>>();
  readonly revoked = new Set<string>();
  /** The tokens that have rightly been AWSCURRENT, in order. */
  readonly lineage = [{ token: FIRST_TOKEN, since: Number.NEGATIVE_INFINITY }];
  /** Spans in which anything but a healthy rotator acted. */
  readonly disturbances: { from: number; to: number }[] = [];
  readonly cuts: number[] = [];
  readonly cutWrites = new Set<Version<unknown>>();
  /** When each token was revoked, even if that was later forgotten with the journal. */
  readonly everRevoked = new Map<string, number>();
  /** Tokens that a rotation, once recorded, promised to kill. */
  readonly doomed = new Set<string>();
  /** Tokens set by hand during an emergency, which revokes them if it sees them. */
  readonly maybeRevoked = new Set<string>();
  isEmergencyRunning = false;
  /** When the journal was deleted, each time. */
  readonly journalLosses: number[] = [];
  readonly #before = new Map<SiteGate | Distribution, unknown>();
  /** Tokens that our own promotion has replaced. */
  readonly #displaced = new Set<string>();
  #lastStart = 0;
  #isCutting = false;

  constructor(private readonly scenario: Scenario) {
    this.#snapshot();
    scenario.simulator.gateway.afterWrite((call) => this.#onWrite(call));
  }

  get #now(): number {
    return this.scenario.simulator.clock.now();
  }

  violate(text: string): void {
    this.violations.push(text);
    this.scenario.say(`VIOLATION ${text}`);
  }

  /** Call after anything outside the rotator has acted. */
  disturbed(duration = 0): void {
    this.disturbances.push({ from: this.#now, to: this.#now + duration });
    this.#snapshot();
  }

  becameCurrent(token: string): void {
    this.tokens.add(token);
    if (this.lineage.at(-1)?.token !== token) this.lineage.push({ token, since: this.#now });
  }

  /** Requests and revocations are kept nowhere else, so the secret's labels are all that is left to go by. */
  lostJournal(): void {
    const { site } = this.scenario;
    this.journalLosses.push(this.#now);
    this.doomed.clear();
    const { labels, values } = site.secret.history.asOf(this.#now - STALEST_READ).value;
    const justLabelled = [labels.AWSCURRENT, labels.AWSPENDING].map((id) => values[id ?? ""]?.text);
    const labelled = [...justLabelled, site.tokenAt("AWSCURRENT"), site.tokenAt("AWSPENDING")].join();
    for (const token of this.revoked) if (labelled.includes(token)) this.revoked.delete(token);
    this.becameCurrent(site.tokenAt("AWSCURRENT") ?? "");
  }

  /** Tokens are shown by the order in which they were made. */
  name(token: string | undefined): string {
    const index = [...this.tokens].indexOf(token ?? "");
    return index < 0 ? (token ?? "nothing") : `T${index}`;
  }

  #onWrite(call: CallRecord): void {
    const { site, say } = this.scenario;
    if (call.action === "dynamodb:PutItem") this.#onJournal(call);
    if (call.action.startsWith("secretsmanager:")) {
      for (const token of [site.tokenAt("AWSCURRENT"), site.tokenAt("AWSPENDING")]) if (token) this.tokens.add(token);
      if (/"VersionStages?":\[?"AWSCURRENT"/.test(call.request.body))
        this.#onPromotion(site.tokenAt("AWSCURRENT") ?? "");
      const [current, pending] = ["AWSCURRENT", "AWSPENDING"].map((label) => this.name(site.tokenAt(label)));
      say(`#${call.invocation} secret: AWSCURRENT ${current}, AWSPENDING ${pending}`);
    }
    const gate = site.gates.find(({ arn }) => arn === call.resources[0]);
    const distribution = this.#distributions().find(({ arn }) => arn === call.resources[0]);
    const written = gate ?? distribution;
    if (!call.isWrite || !written) return;
    this.ours.add(written.history.latest);
    const names = (gate ? gate.tokens() : distribution ? site.sentBy(distribution) : []).map((token) =>
      this.name(token),
    );
    say(
      `#${call.invocation} ${gate ? `${gate.name} ${gate.counts() ? "counts" : "accepts"}` : `${distribution?.id} sends`} ${names.join(", ")}`,
    );
    if (gate) this.#checkGate(gate);
    if (gate && this.#isCutting) this.cutWrites.add(gate.history.latest);
    const before = this.#before.get(written);
    this.#snapshot();
    if (!isDeepStrictEqual(before, this.#before.get(written))) this.violate("G4: a write changed more than the token");
  }

  /** Terraform may send AWSCURRENT at any moment, so every node must accept it already. */
  #onPromotion(token: string): void {
    const { site, simulator, hasDrift } = this.scenario;
    const request = { host: "edge1.example.com", headers: { [HEADER]: token } };
    const verdicts = site.gates.flatMap(({ loadBalancer }) => simulator.traffic.direct(loadBalancer, request));
    const isExcused = hasDrift || this.cuts.length > 0;
    if (!isExcused && verdicts.some((verdict) => verdict !== "served"))
      this.violate(`G1: ${this.name(token)} was promoted too soon`);
    for (const earlier of this.lineage) this.#displaced.add(earlier.token);
    this.#displaced.delete(token);
    this.becameCurrent(token);
  }

  /** A request binds from the moment that it is in the journal. */
  #onJournal({ request }: CallRecord): void {
    if (!request.body.includes("rotate#journal")) return;
    const { rotation, history } = JSON.parse(JSON.parse(request.body).Item.json.S);
    this.isEmergencyRunning = rotation?.kind === "emergency";
    this.#isCutting = rotation?.cutTraffic === true;
    if (this.#isCutting) this.cuts.push(this.#now);
    // A rollback can start and finish in one write.
    const started = history.findLast(({ event }: { event: string }) => event === "started");
    if (!started || this.#lastStart === started.at) return;
    this.#lastStart = started.at;
    const [kind] = started.detail.split(",");
    this.scenario.say(`journal: ${kind} started`);
    const { site } = this.scenario;
    if (kind === "rollback") this.doomed.clear();
    else this.doomed.add(this.lineage.findLast(({ since }) => since < started.at - BLIND_SPOT)?.token ?? FIRST_TOKEN);
    if (kind !== "emergency") return;
    const inUse = [...site.gates.flatMap((gate) => gate.tokens()), ...this.lineage.map(({ token }) => token)];
    for (const token of inUse) {
      this.revoked.add(token);
      if (!this.everRevoked.has(token)) this.everRevoked.set(token, this.#now);
    }
  }

  #checkGate(gate: SiteGate): void {
    const [before, after] = [gate.tokens(-2), gate.tokens()];
    const isOpen = (version: number) => gate.counts(version) || gate.tokens(version).length === 0;
    if (isOpen(-1) && !isOpen(-2)) this.violate(`G2: ${gate.name} was opened`);
    if (after.length > Math.max(3, before.length)) this.violate(`${gate.name} holds more than three tokens`);
    const added = after.filter((token) => !before.includes(token));
    for (const token of added) {
      if (!this.#mayBeAdded(gate, token)) this.violate(`G3: ${gate.name} was given the old token ${this.name(token)}`);
    }
    // A token that is needed now may take the place of one that is only in its overlap.
    const removed = added.length > 0 ? [] : before.filter((token) => !after.includes(token));
    for (const token of removed) {
      if (this.#isInOverlap(token)) this.violate(`${gate.name} lost ${this.name(token)} within its overlap`);
    }
  }

  #mayBeAdded(gate: SiteGate, token: string): boolean {
    const { site } = this.scenario;
    const since = this.#now - BLIND_SPOT;
    // ModifyRule has no lock, so it can undo an outside change that it could not see yet.
    const { versions } = gate.history;
    const wasJustTakenOut = versions.some(
      (version, index) =>
        version.writtenAt > since && !this.ours.has(version) && gate.tokens(index - 1).includes(token),
    );
    // Nor can it tell a stale read once the journal, which knew our last write, is gone.
    const hasJustForgotten = this.journalLosses.some((at) => at > since);
    if (gate.spec.type === "alb-rule" && (wasJustTakenOut || hasJustForgotten)) return true;
    const first = this.lineage.findLastIndex((entry) => entry.since <= since);
    const isCurrent = this.lineage.slice(first).some((entry) => entry.token === token);
    const hasBeenCurrent = this.lineage.some((entry) => entry.token === token);
    if (this.revoked.has(token)) return isCurrent && !this.#displaced.has(token);
    if (isCurrent) return true;
    if (!hasBeenCurrent) return this.tokens.has(token);
    const wasInAGate = (one: string) =>
      site.gates.some((any) => any.history.versions.some((_, index) => any.tokens(index).includes(one)));
    // A value set by hand and replaced before any gate took it does not count as the last one.
    const later = this.lineage.slice(this.lineage.findLastIndex((entry) => entry.token === token) + 1, first);
    return later.every((entry) => !wasInAGate(entry.token));
  }

  #isInOverlap(token: string): boolean {
    const { overlap, site } = this.scenario;
    const [replaced, successor] = this.lineage.slice(-2);
    if (replaced?.token !== token || !successor || this.revoked.has(token) || this.journalLosses.length > 0)
      return false;
    const wasSent = site.distributions.some(({ history }) =>
      history.versions.some((version) => JSON.stringify(version.value.origins).includes(token)),
    );
    const isOnlyOurs = site.gates.every(({ history }) =>
      history.versions.slice(1).every((version) => this.ours.has(version)),
    );
    return wasSent && isOnlyOurs && this.#now < successor.since + overlap - SECOND;
  }

  #distributions(): Distribution[] {
    return [...this.scenario.simulator.cloudFront.distributions.values()];
  }

  #snapshot(): void {
    for (const gate of this.scenario.site.gates) this.#before.set(gate, gate.surroundings());
    for (const distribution of this.#distributions()) {
      this.#before.set(distribution, distribution.config.innerXml.replace(/<CustomHeaders>.*?<\/CustomHeaders>/g, ""));
    }
  }
}
