import type { Version } from "../../lib/simulator/replicated.ts";
import { HEADER, isAlb, type SiteGate } from "../../lib/simulator/site-gates.ts";
import type { Journey } from "../../lib/simulator/traffic/traffic.ts";
import { BLIND_SPOT } from "./ledger.ts";
import { type Scenario, SETTLE, WORK } from "./scenario.ts";
import type { Witness } from "./witness.ts";
import { admits, isFull } from "./write-checks.ts";

export const tokenOf = ({ request }: Journey): string | undefined => request.headers[HEADER];

/** The two writes behind a refusal: the one that put the token on the edge, and the one that took it from the node. */
export class Causes {
  readonly #token: string | undefined;
  readonly #givenIndex: number;
  readonly #metIndex: number;
  readonly #takenIndex: number | undefined;

  constructor(
    private readonly scenario: Scenario,
    private readonly witness: Witness,
    private readonly journey: Journey,
    private readonly gate: SiteGate,
    met = gate.history.versions.indexOf(gate.history.onNode(journey.node, journey.arrivedAt)),
  ) {
    const { history } = journey.distribution;
    this.#token = tokenOf(journey);
    const onEdge = history.versions.indexOf(history.onNode(journey.edge, journey.leftAt));
    this.#givenIndex =
      history.versions.findLastIndex((_, index) => index < onEdge && this.#sentAt(index) !== this.#token) + 1;
    this.#metIndex = met;
    const lastAdmitting = gate.history.versions.findLastIndex(
      (_, index) => index < this.#metIndex && this.#admits(index),
    );
    this.#takenIndex = lastAdmitting < 0 ? undefined : lastAdmitting + 1;
  }

  /** The cut's write that left this request refused, if one did. */
  get cut(): Version<unknown> | undefined {
    const { cutWrites, cutTokens } = this.witness;
    const taking = this.#taking;
    if (taking && cutWrites.has(taking) && this.#givenAt < taking.writtenAt) return taking;
    return this.#isOurs(this.#giving) ? cutTokens.get(this.#token ?? "") : undefined;
  }

  /** Whether either write was ours, and passed over this gate or distribution because it was broken and the operator said to. */
  get isForced(): boolean {
    const { witness, gate, journey } = this;
    const { id, arn } = journey.distribution;
    return [this.#giving, this.#taking].some((version) => {
      const call = version && witness.ours.get(version);
      if (!version || !call) return false;
      const isForced = (name: string, code: string) => witness.requests.isForced(name, version.writtenAt, code);
      return (
        (isForced(gate.arn, "unreachable") && (witness.wasBroken(call, gate.arn) || isFull(gate, version.writtenAt))) ||
        (isForced(id, "unreachable") && (witness.wasBroken(call, arn) || this.#couldNotRetry(version.writtenAt))) ||
        // When both have been mended, one must still be tried before the other.
        (isForced(gate.arn, "unreachable") && isForced(id, "unreachable")) ||
        isForced(id, "unconfigured-distribution") ||
        (isForced("cloudfront", "not-listed") && !witness.isConfigured(id, version.writtenAt - BLIND_SPOT))
      );
    });
  }

  /** A distribution cannot be tried again while a gate that an outsider has changed is settling. */
  #couldNotRetry(time: number): boolean {
    const isOutsiders = (version?: Version<unknown>) =>
      version !== undefined && version.writtenAt >= 0 && !this.#isOurs(version);
    return this.scenario.site.gates.some(({ history }) =>
      [time - 1, time - SETTLE - WORK].some((at) => isOutsiders(history.asOf(at))),
    );
  }

  /** Whether we had retired the token from every gate before it was sent, so that only an open gate admitted it. */
  get wasDead(): boolean {
    const { site } = this.scenario;
    const token = this.#token ?? "";
    const isHeld = site.gates.some(({ history, tokens }) =>
      tokens(history.versions.indexOf(history.asOf(this.#givenAt))).includes(token),
    );
    return !isHeld && this.witness.displaced.has(token);
  }

  wasTakenSince(time: number): boolean {
    return this.#taking !== undefined && this.#taking.writtenAt >= time;
  }

  get takenAt(): number {
    return this.#taking?.writtenAt ?? this.journey.arrivedAt;
  }

  /** What we did wrong, if the refusal may be our doing at all. */
  get charge(): string | undefined {
    const taking = this.#taking;
    const isGivenByUs = this.#isOurs(this.#giving);
    if (taking && !this.#isOurs(taking)) {
      return isGivenByUs && this.#givenAt > taking.writtenAt ? "we gave it a token that the gate had lost" : undefined;
    }
    const isTakenLater = taking !== undefined && taking.writtenAt > this.#givenAt;
    if (isGivenByUs || this.#givenIndex === 0)
      return isTakenLater ? "we took a token that was in use" : "we gave it a token too soon";
    return isTakenLater ? "we took a token that an outside write had put in use" : undefined;
  }

  /** Whether the charge falls, because of what an outsider did. */
  isAcquitted(): boolean {
    const { witness, gate, journey } = this;
    const taking = this.#taking;
    const isGivenByUs = this.#isOurs(this.#giving);
    if (witness.excuse("refused anyway", isGivenByUs && this.#wasRefusedAnyway())) return true;
    if (witness.excuse("lost journal", this.#wasForgotten())) return true;
    if (witness.excuseUnlisted(gate, this.#givenAt)) return true;
    if (!taking) return false;
    const { writtenAt: takenAt } = taking;
    if (!this.#isOurs(taking)) {
      return (
        witness.excuse("not seen in time", this.#givenAt <= takenAt + BLIND_SPOT) ||
        witness.excuse("unreadable", witness.wasUnreadable(gate.arn, takenAt, this.#givenAt))
      );
    }
    if (
      witness.excuse("no lock", this.#racesOutsider(takenAt)) ||
      witness.excuse("lost journal", this.#wasUnknowable(takenAt))
    )
      return true;
    if (isGivenByUs || this.#givenIndex === 0) return false;
    return (
      witness.excuse("not seen in time", this.#givenAt >= takenAt - BLIND_SPOT) ||
      witness.excuse("unreadable", witness.wasUnreadable(journey.distribution.arn, this.#givenAt, takenAt))
    );
  }

  get #giving(): Version<unknown> | undefined {
    return this.journey.distribution.history.versions[this.#givenIndex];
  }

  get #givenAt(): number {
    return this.#giving?.writtenAt ?? Number.NEGATIVE_INFINITY;
  }

  get #taking(): Version<unknown> | undefined {
    return this.#takenIndex === undefined ? undefined : this.gate.history.versions[this.#takenIndex];
  }

  /** The gate's version when the distribution was given the token. */
  get #heldThen(): number {
    return this.gate.history.versions.indexOf(this.gate.history.asOf(this.#givenAt));
  }

  #isOurs(version: Version<unknown> | undefined): boolean {
    return version !== undefined && this.witness.ours.has(version);
  }

  #sentAt(index: number): string | undefined {
    const settings = this.journey.distribution.history.versions[index]?.value;
    const origin = settings?.origins.find(({ domain }) => domain === this.journey.loadBalancer.dnsName);
    return settings?.enabled && origin ? origin.headers[HEADER] : "no request";
  }

  #admits(version: number, token = this.#token): boolean {
    return admits(this.gate, version, token);
  }

  /** A distribution that this gate refused anyway may be moved to a token that it also refuses, to make room in another. */
  #wasRefusedAnyway(): boolean {
    return !this.#admits(this.#heldThen) && !this.#admits(this.#heldThen, this.#sentAt(this.#givenIndex - 1) ?? "");
  }

  /** ModifyRule has no lock: after a stale read it can undo an outsider's change, or repeat an outsider's removal. */
  #racesOutsider(takenAt: number): boolean {
    const isUnseen = (version: Version<unknown>) =>
      version.writtenAt > takenAt - BLIND_SPOT && version.writtenAt <= takenAt && !this.#isOurs(version);
    const { spec, history } = this.gate;
    return (
      isAlb(spec) &&
      history.versions.some((version, index) => isUnseen(version) && !(this.#admits(index) && this.#admits(index - 1)))
    );
  }

  /** Only the journal knows our last writes, and a revoked token that is on some edges and in no settings. */
  #wasForgotten(): boolean {
    const { witness, journey } = this;
    const { history } = journey.distribution;
    const ours = [this.#giving, this.#taking].flatMap((one) => (one && this.#isOurs(one) ? one.writtenAt : []));
    const wasHidden = (at: number) =>
      this.#givenAt < at &&
      at < this.takenAt &&
      (witness.everRevoked.get(this.#token ?? "") ?? at) < at &&
      this.#sentAt(history.versions.indexOf(history.asOf(at))) !== this.#token;
    const wasBlind = (at: number) =>
      witness.journalLosses.some((lostAt) => witness.wasUnreadable(this.gate.arn, lostAt, at));
    return ours.some((at) => witness.forgotOwnWrite(at) || wasBlind(at)) || witness.journalLosses.some(wasHidden);
  }

  /** With the check and the journal both gone, nothing says that a distribution outside the configuration is ours. */
  #wasUnknowable(takenAt: number): boolean {
    const { gate, witness, journey } = this;
    return (
      !witness.isConfigured(journey.distribution.id, takenAt - BLIND_SPOT) &&
      witness.journalLosses.some((at) => at < takenAt) &&
      !gate.tokens((this.#takenIndex ?? 0) - 1).includes(this.#token ?? "")
    );
  }
}
