import { SECOND } from "../../base/clock.ts";
import type { RotationConfig } from "../config.ts";
import { ANY_TOKEN, isDead, isPromoted, type Journal, type Rotation } from "../journal.ts";
import type { Distribution, Gate, Observation, Token, Wait } from "../model.ts";
import { sendingOf } from "./sending.ts";
import { isForced, isGateSetAside, isSenderSetAside } from "./waivers.ts";

export type Policy = Pick<RotationConfig, "timing" | "probes">;

export interface Moment {
  now: number;
  /** A probe that failed before this is tried again. */
  invokedAt: number;
}

/** The questions that the rules ask of an observation and of the journal that has remembered it. */
export class Situation {
  readonly now: number;
  readonly rotation: Rotation | undefined;
  /** What CloudFront should send. */
  readonly current: Token;
  /** The rotation's token, until it is promoted. */
  readonly candidate: Token | undefined;
  /** These two leave out what is set aside. */
  readonly gates: Gate[];
  readonly configured: Distribution[];
  /** What stands before every configured distribution is deployed and drained. */
  readonly unrest: Wait[];

  constructor(
    readonly observation: Observation,
    readonly journal: Journal,
    readonly policy: Policy,
    readonly moment: Moment,
  ) {
    this.now = moment.now;
    this.rotation = journal.rotation;
    this.current = journal.current?.token ?? observation.secret.labelled.token;
    const minted = isPromoted(journal) ? undefined : this.rotation?.token;
    this.candidate = minted && this.isInSecret(minted) ? minted : undefined;
    this.gates = observation.gates.filter((gate) => !isGateSetAside(journal, gate, this.now));
    this.configured = observation.distributions.filter(
      (one) => one.configured && !isSenderSetAside(journal, one, this.now),
    );
    this.unrest = this.#findUnrest();
  }

  get isEmergency(): boolean {
    return this.rotation?.kind === "emergency";
  }

  /** Whether all that arrives at the gates is known. */
  get isCalm(): boolean {
    return this.unrest.length === 0;
  }

  duration(name: "settle" | "drain" | "overlap" | "poll"): number {
    return this.policy.timing[`${name}Seconds`] * SECOND;
  }

  isInSecret(token: Token): boolean {
    return this.observation.secret.versions.some((version) => version.token === token);
  }

  isRevoked(token: Token): boolean {
    return this.journal.revoked.includes(token);
  }

  maySend({ id }: Distribution): Token[] {
    return this.journal.distributions[id]?.sends ?? [];
  }

  isSent(token: Token): boolean {
    return sendingOf(this.journal, token).is === "sent";
  }

  /** When the last request with this token has arrived. */
  drainedAt(token: Token): number {
    const sending = sendingOf(this.journal, token);
    if (sending.is === "stopped") return sending.at + this.duration("drain");
    return sending.is === "sent" ? Number.POSITIVE_INFINITY : Number.NEGATIVE_INFINITY;
  }

  isInUse(token: Token): boolean {
    return this.now < this.drainedAt(token);
  }

  /** Until when a saved Terraform plan may bring this token back without a refusal. */
  overlapEndsAt(token: Token): number {
    const mayComeBack =
      !isDead(this.journal, token) || (token === this.journal.previous?.token && !this.isRevoked(token));
    return this.drainedAt(token) + (mayComeBack ? this.duration("overlap") : 0);
  }

  /** When every node of these gates accepts the token; never, while one of them lacks it. */
  settledAt(token: Token, gates = this.gates): number {
    const since = gates.map(({ id }) => this.journal.gates[id]?.[token] ?? this.journal.gates[id]?.[ANY_TOKEN]);
    return Math.max(...since.map((time) => time ?? Number.POSITIVE_INFINITY)) + this.duration("settle");
  }

  #findUnrest(): Wait[] {
    const isUnlisted = this.observation.gaps?.some(
      ({ of, resource }) => of === "other distributions" && !isForced(this.journal, "not-listed", resource),
    );
    const unknown =
      isUnlisted && !this.isEmergency ? [{ reason: "the list of distributions", until: Number.POSITIVE_INFINITY }] : [];
    const unsettled = this.configured.flatMap(({ id }): Wait[] => {
      const since = this.journal.distributions[id]?.deployedSince;
      if (since === undefined) return [deploying(id)];
      const until = since + this.duration("drain");
      return this.now < until ? [{ reason: "requests in flight to drain", until }] : [];
    });
    return [...unsettled, ...unknown];
  }
}

export const deploying = (distributionId: string): Wait => ({ reason: `${distributionId} to deploy`, distributionId });
