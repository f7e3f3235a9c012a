import type { Version } from "../../lib/simulator/replicated.ts";
import { HEADER, type SiteGate } from "../../lib/simulator/site-gates.ts";
import type { Journey } from "../../lib/simulator/traffic/traffic.ts";
import { type Scenario, STALEST_READ } from "./scenario.ts";
import { BLIND_SPOT, type Witness } from "./witness.ts";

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
  ) {
    const { history } = journey.distribution;
    this.#token = tokenOf(journey);
    const onEdge = history.versions.indexOf(history.onNode(journey.edge, journey.leftAt));
    this.#givenIndex =
      history.versions.findLastIndex((_, index) => index < onEdge && this.#sentAt(index) !== this.#token) + 1;
    this.#metIndex = gate.history.versions.indexOf(gate.history.onNode(journey.node, journey.arrivedAt));
    const lastAdmitting = gate.history.versions.findLastIndex(
      (_, index) => index < this.#metIndex && this.#admits(index),
    );
    this.#takenIndex = lastAdmitting < 0 ? undefined : lastAdmitting + 1;
  }

  /** Whether a cut took a token that was already being sent. */
  get isCut(): boolean {
    return (
      this.#taking !== undefined && this.witness.cutWrites.has(this.#taking) && this.#givenAt < this.#taking.writtenAt
    );
  }

  /** What we did wrong; undefined when the refusal is an outsider's doing. */
  get ourFault(): string | undefined {
    const taking = this.#taking;
    const isGivenByUs = this.#isOurs(this.#giving);
    if (isGivenByUs && this.scenario.hasDrift && this.#wasRefusedAnyway()) return undefined;
    if (taking && !this.#isOurs(taking)) {
      const couldBeSeen = this.#givenAt > taking.writtenAt + BLIND_SPOT && !this.#wasRestoredByOutsider();
      return isGivenByUs && couldBeSeen ? "we gave it a token that the gate had lost" : undefined;
    }
    if (taking && this.#wasTakenBlind(taking.writtenAt)) return undefined;
    if (isGivenByUs || this.#givenIndex === 0) {
      return taking && taking.writtenAt > this.#givenAt
        ? "we took a token that was in use"
        : "we gave it a token too soon";
    }
    return taking && this.#couldSeeItSent(taking.writtenAt)
      ? "we took a token that an outside write had put in use"
      : undefined;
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
    return this.journey.distribution.history.versions[index]?.value.origins[0]?.headers[HEADER];
  }

  #admits(version: number, token = this.#token): boolean {
    const values = this.gate.tokens(version);
    return (
      this.gate.counts(version) ||
      values.length === 0 ||
      values.some((value) => value === token || (token && value === "*"))
    );
  }

  /** A distribution that this gate refused anyway may be moved to a token that it also refuses, to make room in another. */
  #wasRefusedAnyway(): boolean {
    return !this.#admits(this.#heldThen) && !this.#admits(this.#heldThen, this.#sentAt(this.#givenIndex - 1) ?? "");
  }

  /** A loss that an outsider has also made good may have fallen between two observations. */
  #wasRestoredByOutsider(): boolean {
    const restoring = this.gate.history.versions.find(
      (_, index) => index > this.#metIndex && index <= this.#heldThen && this.#admits(index),
    );
    return restoring !== undefined && !this.#isOurs(restoring);
  }

  #wasTakenBlind(takenAt: number): boolean {
    const { gate, witness, scenario, journey } = this;
    // ModifyRule has no lock: after a stale read it can undo an outsider's change, or repeat an outsider's removal.
    const racesOutsider = gate.history.versions.some((version, index) => {
      const isUnseen =
        version.writtenAt > takenAt - BLIND_SPOT && version.writtenAt <= takenAt && !this.#isOurs(version);
      return isUnseen && !(this.#admits(index) && this.#admits(index - 1));
    });
    // With the check and the journal both gone, nothing says that a distribution outside the configuration is ours.
    const wasUnknowable =
      !scenario.site.distributions.includes(journey.distribution) &&
      witness.journalLosses.some((at) => at < takenAt) &&
      !gate.tokens((this.#takenIndex ?? 0) - 1).includes(this.#token ?? "");
    return (racesOutsider && gate.spec.type === "alb-rule") || wasUnknowable;
  }

  /** Whether we read the distribution while it showed the token, in good time before we took it. */
  #couldSeeItSent(takenAt: number): boolean {
    const { arn, history } = this.journey.distribution;
    const next = history.versions.find((_, index) => index > this.#givenIndex && this.#sentAt(index) !== this.#token);
    if (!next || next.writtenAt > takenAt) return this.#givenAt < takenAt - BLIND_SPOT;
    const wasReplacedByUs = this.#isOurs(next) && this.#givenAt < next.writtenAt - BLIND_SPOT;
    const wasRead = this.scenario.simulator.gateway.calls.some(
      ({ resources, error, sentAt }) =>
        resources[0] === arn && !error && sentAt > this.#givenAt + STALEST_READ && sentAt < next.writtenAt - BLIND_SPOT,
    );
    return wasReplacedByUs || wasRead;
  }
}
