import { isDeepStrictEqual } from "node:util";
import type { CallRecord } from "../../lib/simulator/gateway.ts";
import type { Version } from "../../lib/simulator/replicated.ts";
import type { Distribution } from "../../lib/simulator/services/cloudfront.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { HEADER, type SiteGate } from "../../lib/simulator/site-gates.ts";
import { BLIND_SPOT, type Breakage, Ledger, targetOf } from "./ledger.ts";
import { hashOf, Requests } from "./requests.ts";
import { type Scenario, STALEST_READ } from "./scenario.ts";

/** Watches every write as it lands, keeps its own record of each token's life, and has the write checked against that. */
export class Witness extends Ledger {
  readonly requests = new Requests(this);
  /** Every token that the secret has held. */
  readonly tokens = new Set([FIRST_TOKEN]);
  /** The versions that we wrote, and the call that wrote each. */
  readonly ours = new Map<Version<unknown>, CallRecord>();
  readonly revoked = new Set<string>();
  /** Those of `revoked` that must die in time. */
  readonly leaked = new Set<string>();
  /** Hashes. A restored journal takes such a token for the last one, whatever came between. */
  readonly restoredAsCurrent = new Set<string | undefined>();
  /** The tokens that have rightly been current, in order. */
  readonly lineage = [{ token: FIRST_TOKEN, since: Number.NEGATIVE_INFINITY }];
  /** The writes that a cut made to gates, by the time when their invocation had to end; and the tokens that they gave. */
  readonly cutWrites = new Map<Version<unknown>, number>();
  readonly cutTokens = new Map<string, Version<unknown>>();
  /** When each token was revoked, even if that was later forgotten with the journal. */
  readonly everRevoked = new Map<string, number>();
  /** Tokens that a rotation, once recorded, promised to kill. */
  readonly doomed = new Set<string>();
  /** Tokens set by hand during an emergency, which revokes them if it sees them. */
  readonly maybeRevoked = new Set<string>();
  /** Tokens that our own promotion has replaced. */
  readonly displaced = new Set<string>();
  /** Each journal that was stored. */
  readonly backups: string[] = [];
  readonly #before = new Map<SiteGate | Distribution, unknown>();
  #emergency = { at: 0, token: "" };

  constructor(
    scenario: Scenario,
    private readonly checks: {
      gate(gate: SiteGate): void;
      promotion(token: string, call: CallRecord): void;
      rollback(token: string): void;
    },
  ) {
    super(scenario);
    this.#snapshot();
    scenario.simulator.gateway.afterWrite((call) => this.#onWrite(call));
  }

  get emergencyStartedAt(): number {
    return this.#emergency.at;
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

  becameCurrent(token: string): void {
    this.tokens.add(token);
    if (this.lineage.at(-1)?.token !== token) this.lineage.push({ token, since: this.now });
  }

  /** Requests are kept nowhere else. A revocation is, from when the emergency's token is stored and in some gate. */
  lostJournal(backup?: string): void {
    const { site } = this.scenario;
    this.journalLosses.push(this.now);
    this.requests.read(backup);
    this.doomed.clear();
    const { labels, values } = site.secret.history.asOf(this.now - STALEST_READ).value;
    const justLabelled = [labels.AWSCURRENT, labels.AWSPENDING].map((id) => values[id ?? ""]?.text);
    const labelled = [...justLabelled, site.tokenAt("AWSCURRENT"), site.tokenAt("AWSPENDING")].join();
    const { token } = this.#emergency;
    const isInSecret = token !== "" && Object.values(values).some(({ text }) => text.includes(token));
    const canBeRead = !this.broken.some(({ clue }) => clue.test("DescribeSecret"));
    const isKept = isInSecret && canBeRead && this.lineage.some((entry) => entry.token === token);
    const known = [site.tokenAt("AWSCURRENT"), site.tokenAt("AWSPREVIOUS")];
    for (const one of this.leaked) if (!isKept || !known.includes(one)) this.leaked.delete(one);
    const { previous, current, rotation, revoked = [] } = JSON.parse(backup ?? "{}");
    this.restoredAsCurrent.add(current?.token);
    const isTrusted = (one: string) =>
      ([previous?.token, current?.token].includes(hashOf(one)) || values[rotation?.versionId]?.text.includes(one)) &&
      !revoked.includes(hashOf(one));
    if (!isKept) for (const one of this.revoked) if (labelled.includes(one) || isTrusted(one)) this.revoked.delete(one);
    this.displaced.delete(site.tokenAt("AWSCURRENT") ?? "");
    this.becameCurrent(site.tokenAt("AWSCURRENT") ?? "");
  }

  /** Whether a write of ours to a gate could still be hidden by a stale read, and the journal that knew of it was lost. */
  forgotOwnWrite(time: number): boolean {
    return this.journalLosses.some(
      (at) =>
        at <= time &&
        this.scenario.site.gates.some(({ history }) =>
          history.versions.some(
            (one) => this.ours.has(one) && time - BLIND_SPOT < one.writtenAt && one.writtenAt <= at,
          ),
        ),
    );
  }

  /** Tokens are shown by the order in which they were made. */
  name(token: string | undefined): string {
    const index = [...this.tokens].indexOf(token ?? "");
    return index < 0 ? (token ?? "nothing") : `T${index}`;
  }

  #onWrite(call: CallRecord): void {
    const { site, say } = this.scenario;
    if (call.action === "dynamodb:PutItem") this.#onJournal(call);
    if (call.action.startsWith("secretsmanager:")) this.#onSecret(call);
    const gate = site.gates.find(({ arn }) => arn === targetOf(call));
    const distribution = this.#distributions().find(({ arn }) => arn === call.resources[0]);
    const written = gate ?? distribution;
    if (!written) return;
    this.ours.set(written.history.latest, call);
    if (this.requests.isAllPaused) this.violate("a write was made under pause --all");
    const tokens = gate ? gate.tokens() : distribution ? site.sentBy(distribution) : [];
    const subject = gate ? `${gate.name} ${gate.counts() ? "counts" : "accepts"}` : `${distribution?.id} sends`;
    say(`#${call.invocation} ${subject} ${tokens.map((token) => this.name(token)).join(", ")}`);
    const [only = ""] = tokens;
    if (gate && this.requests.isCutting(this.now) && tokens.length === 1) {
      this.cutWrites.set(gate.history.latest, this.invocations.get(call.invocation)?.endsBy ?? 0);
      if (!this.cutTokens.has(only)) this.cutTokens.set(only, gate.history.latest);
    }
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
    for (const token of [current, pending]) if (token) this.tokens.add(token);
    if (
      this.requests.isEmergencyRunning &&
      pending &&
      request.body.includes('"SecretString"') &&
      request.body.includes('"AWSPENDING"')
    ) {
      this.#emergency.token = pending;
    }
    if (/"VersionStages?":\[?"AWSCURRENT"/.test(request.body)) {
      // To put the label back on the current token is no promotion.
      if (this.lineage.findLast(({ token }) => token === current || !this.maybeRevoked.has(token))?.token !== current)
        this.checks.promotion(current, call);
      this.#promoted(current);
      if (secret !== site.secret) this.becameCurrent(site.tokenAt("AWSCURRENT") ?? "");
    }
    say(`#${invocation} secret: AWSCURRENT ${this.name(current)}, AWSPENDING ${this.name(pending)}`);
  }

  #promoted(token: string): void {
    for (const earlier of this.lineage) this.displaced.add(earlier.token);
    this.displaced.delete(token);
    this.becameCurrent(token);
  }

  #onJournal(call: CallRecord): void {
    const { request, invocation } = call;
    if (!request.body.includes("rotate#journal")) return;
    const { site, say } = this.scenario;
    const json = JSON.parse(request.body).Item.json.S;
    this.backups.push(json);
    const started = this.requests.read(json, this.invocations.get(invocation)?.event);
    const { token } = this.#emergency;
    const isCommitted =
      json.includes(`to ${hashOf(token)}, ahead`) && !this.lineage.some((entry) => entry.token === token);
    if (isCommitted) this.#onCommit(token, call);
    if (!started) return;

    say(`journal: ${started.kind} started`);
    const isOwn = (one: string) => hashOf(one) === started.token;
    const target = [...this.tokens].find(isOwn);
    if (started.kind === "rollback" && target) this.checks.rollback(target);
    if (started.kind === "rollback") this.doomed.clear();
    else
      this.doomed.add(
        this.lineage.findLast(({ since, token }) => since < started.at - BLIND_SPOT && !isOwn(token))?.token ??
          FIRST_TOKEN,
      );
    if (started.kind !== "emergency") return;
    this.#emergency = { at: this.now, token: target ?? "" };
    const inUse = [...site.gates.flatMap((gate) => gate.tokens()), ...this.lineage.map((entry) => entry.token)];
    for (const one of inUse.filter((one) => !isOwn(one))) {
      this.revoked.add(one);
      if (this.tokens.has(one)) this.leaked.add(one);
      if (!this.everRevoked.has(one)) this.everRevoked.set(one, this.now);
    }
  }

  /** A cut may find a gate that holds its token alone already, and then begins without a write. */
  #onCommit(token: string, call: CallRecord): void {
    for (const { history, tokens } of this.requests.isCutting(this.now) ? this.scenario.site.gates : []) {
      const alone = history.versions.findLast((_, index) => tokens(index).join() === token);
      if (alone && !this.cutTokens.has(token)) this.cutTokens.set(token, alone);
    }
    this.checks.promotion(token, call);
    this.#promoted(token);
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
