import { SECOND, systemClock, type Timeout } from "../base/clock.ts";
import { MissingError, messageOf, OriginlockError } from "../base/errors.ts";
import { parseVerifierItem, verifierKey } from "../base/verifier-item.ts";
import { Digests } from "./digests.ts";
import type { Settings } from "./options.ts";

export class VerifierError extends OriginlockError {
  override name = "VerifierError";
  readonly status = 503;
}

/** DynamoDB has said that there is no such table or item, so a setting is likely to be wrong. */
export class AbsentError extends VerifierError {}

export interface Source {
  /** The item's `json`, or undefined if there is no item. A failure that may pass is tried so many times in all. */
  read(timeLimit: number, attempts: number): Promise<string | undefined>;
  /** The wall clock, since a monotonic one may stand still while its machine is suspended. */
  now(): number;
  /** The system's, by default. */
  timeout?(duration: number): Timeout;
}

export interface Copy {
  /** In lower case. */
  headerName: string;
  counts: boolean;
  digests: Digests;
  maxAge: number;
  /** When its read was sent: it may be that old. */
  readAt: number;
}

const TIME_LIMIT = 3 * SECOND;
const BETWEEN_READS = SECOND;
/** How long a request waits for the table while a copy is in its grace. It leaves room to answer within a second. */
const PATIENCE = 750;
const ATTEMPTS_WITH_NO_COPY = 3;

const REMEDIES = {
  missing: 'Check the name, list it among the gates, and run "originlock reconcile"',
  damaged: 'Run "originlock reconcile", which writes it again',
  "of a later format": "Upgrade originlock in this application",
};

const UNREAD_REMEDY =
  "Check the table's name and region, that this role may call dynamodb:GetItem on the item, and that this subnet has a route to DynamoDB, such as a VPC endpoint";

/** A connection that failed at each of a host's addresses has only a code. */
const reasonOf = (cause: unknown) => (messageOf(cause) || `${Object(cause).code}`).replace(/\.$/, "");

/**
 * The last copy of the item, and when to read another. Only requests start reads, since a frozen Lambda runs no timer.
 * lib/verify-python has the same rules, and test/verify/cases.json holds both to them.
 */
export class Copies {
  #copy: Copy | undefined;
  /** Of the last read. */
  #failure: { error: VerifierError; at: number } | undefined;
  #reading: Promise<void> | undefined;
  #recheckedAt = Number.NEGATIVE_INFINITY;
  /** When a request gave up on the read that is under way. */
  #stalledAt: number | undefined;
  #headerName: string | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly source: Source,
    private readonly report: (error: VerifierError) => void,
  ) {}

  /** Of the last whole item, whatever came after. Undefined until there has been one. */
  get headerName(): string | undefined {
    return this.#headerName;
  }

  fresh(): Copy | undefined {
    const now = this.source.now();
    return this.#youngerThan(0, now, now);
  }

  /** A fresh copy; or the last, within its grace, if the table cannot be read. */
  async load(arrivedAt: number): Promise<Copy> {
    const isFresh = () => this.#youngerThan(0, arrivedAt, this.source.now());
    // In an outage, only the request that tries again waits for the answer.
    const isOutage = this.#reading && this.#isWithin(this.#failure?.at, BETWEEN_READS + TIME_LIMIT);
    const isWorthWaiting = () => !this.#hasJustFailed() && !(isOutage && this.#inGrace(arrivedAt));
    // A read that was under way before a freeze says nothing of now, so a second may be needed.
    for (let reads = 0; reads < 2 && !isFresh() && isWorthWaiting(); reads++)
      if (!(await this.#awaitRead(arrivedAt))) break;
    return this.#inGrace(arrivedAt) ?? this.#fail();
  }

  /** The copy by which an unknown token may be refused. With `wasLoaded`, this request has had its read. */
  async recheck(arrivedAt: number, wasLoaded: boolean): Promise<Copy> {
    const askedAt = this.source.now();
    const isDue = !this.#isWithin(this.#recheckedAt, BETWEEN_READS) && !this.#hasJustFailed();
    if (isDue) this.#recheckedAt = askedAt;
    if ((isDue && !wasLoaded) || this.#reading) await this.#requireRead(arrivedAt);
    const wasFromBeforeAFreeze = (this.#copy?.readAt ?? askedAt) < askedAt - BETWEEN_READS;
    if (wasFromBeforeAFreeze && !this.#hasJustFailed()) await this.#requireRead(arrivedAt);
    return (!this.#failure && this.#copy) || this.#fail();
  }

  #inGrace(arrivedAt: number): Copy | undefined {
    return this.#youngerThan(this.settings.graceSeconds * SECOND, arrivedAt, this.source.now());
  }

  /** A copy from the future means that the clock was put back, so its age is unknown. */
  #youngerThan(grace: number, arrivedAt: number, now: number): Copy | undefined {
    const copy = this.#copy;
    return copy && copy.readAt <= now && arrivedAt <= copy.readAt + copy.maxAge + grace ? copy : undefined;
  }

  #isWithin(since: number | undefined, duration: number): boolean {
    const now = this.source.now();
    return since !== undefined && since <= now && now < since + duration;
  }

  #hasJustFailed(): boolean {
    return this.#isWithin(this.#failure?.at, BETWEEN_READS);
  }

  #fail(): never {
    throw this.#failure?.error ?? this.#error("was read too long ago. Check this machine's clock");
  }

  async #requireRead(arrivedAt: number): Promise<void> {
    if (!(await this.#awaitRead(arrivedAt)))
      throw this.#error("is slow to be read, so an unknown token was not judged");
  }

  /** Starts a read or joins the one under way. False if the request goes on without it, as it may with a copy in its grace. */
  async #awaitRead(arrivedAt: number): Promise<boolean> {
    this.#reading ??= this.#replace().finally(() => {
      this.#reading = undefined;
      this.#stalledAt = undefined;
    });
    const ended = this.#reading.then(() => true);
    if (!this.#inGrace(arrivedAt)) return ended;
    if (this.#isWithin(this.#stalledAt, TIME_LIMIT)) return false;
    const left = Math.min(PATIENCE, Math.max(0, arrivedAt + PATIENCE - this.source.now()));
    const { signal, cancel } = this.source.timeout?.(left) ?? systemClock.timeout(left);
    const gaveUp = new Promise<boolean>((resolve) => signal.addEventListener("abort", () => resolve(false)));
    const hasEnded = await Promise.race([ended, gaveUp]).finally(cancel);
    if (!hasEnded) this.#stalledAt ??= this.source.now();
    return hasEnded;
  }

  async #replace(): Promise<void> {
    const readAt = this.source.now();
    // With no copy, one blip would be a 503 that CloudFront caches. A table that keeps failing gets one attempt a second.
    const attempts = this.#failure || this.#inGrace(readAt) ? 1 : ATTEMPTS_WITH_NO_COPY;
    const error = await this.source.read(TIME_LIMIT, attempts).then(
      (json) => this.#take(json, readAt),
      (cause) =>
        this.#error(`could not be read: ${reasonOf(cause)}. ${UNREAD_REMEDY}`, cause instanceof MissingError, {
          cause,
        }),
    );
    // What the table said of the item is as old as the read, like a copy. A failure to reach it is as new as its end.
    const at = error?.cause === undefined ? readAt : Math.min(this.source.now(), readAt + TIME_LIMIT);
    this.#failure = error && { error, at };
    if (error) this.report(error);
  }

  /** The table has answered, so whatever it said ends the last copy. */
  #take(json: string | undefined, readAt: number): VerifierError | undefined {
    const item = json === undefined ? "missing" : parseVerifierItem(json);
    this.#copy = undefined;
    if (typeof item === "string") return this.#error(`is ${item}. ${REMEDIES[item]}`, item === "missing");
    this.#headerName = item.headerName.toLowerCase();
    this.#copy = {
      headerName: this.#headerName,
      counts: item.mode === "count",
      digests: new Digests(item.sha256),
      maxAge: item.maxAgeSeconds * SECOND,
      readAt,
    };
    return undefined;
  }

  #error(what: string, isAbsent = false, options?: ErrorOptions): VerifierError {
    const { name, table } = this.settings;
    return new (isAbsent ? AbsentError : VerifierError)(
      `The item ${verifierKey(name)} of table ${table} ${what}.`,
      options,
    );
  }
}
