import type { CallRecord } from "../../lib/simulator/gateway.ts";
import type { Version } from "../../lib/simulator/replicated.ts";
import { HEADER, isAlb, type SiteGate } from "../../lib/simulator/site-gates.ts";
import type { Journey } from "../../lib/simulator/traffic/traffic.ts";
import { BLIND_SPOT, NEVER } from "./ledger.ts";
import type { Cut, Witness } from "./witness.ts";
import { admits, isFull, versionAt } from "./write-checks.ts";

export const tokenOf = ({ request }: Journey): string | undefined => request.headers[HEADER];

/**
 * Two writes are behind a refusal: the one that gave the edge its token, and the one that took it from the node.
 * The later one is to blame.
 */
export class Causes {
  readonly #token: string | undefined;
  readonly #given: number;
  readonly #taken: number;
  readonly #giving: Version<unknown> | undefined;
  readonly #taking: Version<unknown> | undefined;
  readonly #givenAt: number;
  readonly #takenAt: number;

  constructor(
    private readonly witness: Witness,
    private readonly journey: Journey,
    private readonly gate: SiteGate,
    met = gate.history.versions.indexOf(gate.history.onNode(journey.node, journey.arrivedAt)),
  ) {
    const { history } = journey.distribution;
    this.#token = tokenOf(journey);
    const onEdge = history.versions.indexOf(history.onNode(journey.edge, journey.leftAt));
    this.#given = history.versions.findLastIndex((_, at) => at < onEdge && this.#sentAt(at) !== this.#token) + 1;
    this.#taken = gate.history.versions.findLastIndex((_, at) => at < met && admits(gate, at, this.#token)) + 1;
    this.#giving = history.versions[this.#given];
    this.#taking = this.#taken > 0 ? gate.history.versions[this.#taken] : undefined;
    this.#givenAt = this.#giving?.writtenAt ?? -NEVER;
    this.#takenAt = this.#taking?.writtenAt ?? -NEVER;
  }

  get #isTakenLast(): boolean {
    return this.#takenAt > this.#givenAt;
  }

  get #at(): number {
    return Math.max(this.#givenAt, this.#takenAt);
  }

  /** Our call, if the write to blame was ours. */
  get #culprit(): CallRecord | undefined {
    const version = this.#isTakenLast ? this.#taking : this.#giving;
    return version && this.witness.ours.get(version);
  }

  get charge(): string | undefined {
    return this.#culprit && (this.#isTakenLast ? "we took a token that was in use" : "we gave it a token too soon");
  }

  /** The cut that our write was part of, if any. */
  get cut(): Cut | undefined {
    if (!this.#culprit) return undefined;
    return this.#isTakenLast ? this.witness.cutAt(this.gate, this.#taken) : this.witness.cutTo(this.#token);
  }

  /** Whether the operator chose what our write did. */
  isOperators(): boolean {
    const { witness, gate, journey } = this;
    const { id, arn } = journey.distribution;
    const [call, at, token] = [this.#culprit, this.#at, this.#token ?? ""];
    if (!call) return false;
    const isOutside = !witness.isConfigured(id, at - BLIND_SPOT);
    const isForced = (name: string) => witness.requests.wasForced(witness.firstFailure(name), at);
    // A forced resource is written first, so it is passed over only while that fails or cannot be tried.
    const isPassedOver = this.#isTakenLast
      ? isForced(arn) && (witness.wasBroken(call, arn) || witness.hasFailedWrite(arn, at))
      : isForced(gate.arn) && (witness.wasBroken(call, gate.arn) || isFull(gate, at));
    const wasDead = witness.displaced.has(token) && !witness.isInAGate(token, this.#givenAt);
    return (
      witness.excuse("not configured", isOutside && (witness.mayBeRevoked(token, at) || wasDead)) ||
      witness.excuse("force", isPassedOver || (isOutside && witness.requests.wasForced(-NEVER, at))) ||
      // A gate that the cut missed is not given its token once that is revoked too.
      witness.excuse("cut", !this.#isTakenLast && !!this.cut && witness.mayBeRevoked(token, journey.arrivedAt))
    );
  }

  /** Whether our write was right by all that could be known. */
  isAcquitted(): boolean {
    const { witness, gate, journey } = this;
    const at = this.#at;
    const [other, otherAt] = this.#isTakenLast ? [this.#giving, this.#givenAt] : [this.#taking, this.#takenAt];
    const isOutsiders = other !== undefined && otherAt > -NEVER && !witness.ours.has(other);
    const otherArn = this.#isTakenLast ? journey.distribution.arn : gate.arn;
    return (
      witness.excuse("refused anyway", !this.#isTakenLast && this.#wasRefusedAnyway()) ||
      witness.excuse("not seen in time", (isOutsiders && otherAt >= at - BLIND_SPOT) || this.#racesOutsider()) ||
      witness.excuse("unreadable", isOutsiders && witness.wasUnreadable(otherArn, otherAt, at)) ||
      witness.excuseUnlisted(gate, this.#givenAt) ||
      witness.excuse("lost journal", this.#wasForgotten())
    );
  }

  #sentAt(index: number): string | undefined {
    const settings = this.journey.distribution.history.versions[index]?.value;
    const origin = settings?.origins.find(({ domain }) => domain === this.journey.loadBalancer.dnsName);
    return settings?.enabled && origin ? origin.headers[HEADER] : "no request";
  }

  /** The gate's settings refused what the distribution's were until then. */
  #wasRefusedAnyway(): boolean {
    return !admits(this.gate, versionAt(this.gate, this.#givenAt), this.#sentAt(this.#given - 1));
  }

  /** ModifyRule has no lock: after a stale read it can undo an outsider's change, or repeat an outsider's removal. */
  #racesOutsider(): boolean {
    const { gate, witness } = this;
    const isUnseen = (version: Version<unknown>, at: number) =>
      version.writtenAt > this.#takenAt - BLIND_SPOT &&
      version.writtenAt <= this.#takenAt &&
      !witness.ours.has(version) &&
      !(admits(gate, at, this.#token) && admits(gate, at - 1, this.#token));
    return isAlb(gate.spec) && gate.history.versions.some(isUnseen);
  }

  /** Only the journal knew of our last writes, of a cut, of a gate that cannot be read, or whose an unlisted distribution is. */
  #wasForgotten(): boolean {
    const { witness, gate, journey, cut } = this;
    const at = this.#at;
    const isStranger =
      !witness.isConfigured(journey.distribution.id, at - BLIND_SPOT) &&
      !gate.tokens(this.#taken - 1).includes(this.#token ?? "");
    const isLost = (lostAt: number) =>
      (cut && lostAt > cut.at - BLIND_SPOT) ||
      (lostAt < at && (isStranger || witness.wasUnreadable(gate.arn, lostAt, at)));
    return witness.forgotOwnWrite(at) || witness.journalLosses.some(isLost);
  }
}
