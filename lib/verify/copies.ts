import { SECOND } from "../base/clock.ts";
import { messageOf, OriginlockError } from "../base/errors.ts";
import { parseVerifierItem, verifierKey } from "../base/verifier-item.ts";
import { Digests } from "./digests.ts";
import type { Settings } from "./options.ts";

export class VerifierError extends OriginlockError {
  override name = "VerifierError";
  readonly status = 503;
}

export interface Source {
  /** The item's `json`, or undefined if there is no item. */
  read(timeLimit: number): Promise<string | undefined>;
  /** The wall clock, since a monotonic one may stand still while its machine is suspended. */
  now(): number;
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

const REMEDIES = {
  missing: 'Check the name, list it among the gates, and run "originlock reconcile"',
  damaged: 'Run "originlock reconcile", which writes it again',
  "of a later format": "Upgrade originlock in this application",
};

/** The last copy of the item, and when to read another. It sets no timer, since a frozen Lambda runs none. */
export class Copies {
  #copy: Copy | undefined;
  /** Of the last read. */
  #failure: { error: VerifierError; at: number } | undefined;
  #reading: Promise<void> | undefined;
  #recheckedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly settings: Settings,
    private readonly source: Source,
    private readonly report: (error: VerifierError) => void,
  ) {}

  /** Whatever its age. */
  get headerName(): string | undefined {
    return this.#copy?.headerName;
  }

  fresh(): Copy | undefined {
    const now = this.source.now();
    return this.#youngerThan(0, now, now);
  }

  /** A fresh copy; or the last, within its grace, if the table cannot be read. */
  async load(): Promise<Copy> {
    const arrivedAt = this.source.now();
    const usable = (grace: number) => this.#youngerThan(grace, arrivedAt, this.source.now());
    const inGrace = () => usable(this.settings.graceSeconds * SECOND);
    // In an outage, only the request that tries again waits for the answer.
    const isOutage = this.#reading && this.#isWithin(this.#failure?.at, BETWEEN_READS + TIME_LIMIT);
    // A read that was under way before a freeze says nothing of now, so a second may be needed.
    for (let reads = 0; reads < 2 && !usable(0) && !this.#hasJustFailed() && !(isOutage && inGrace()); reads++)
      await this.#read();
    return inGrace() ?? this.#fail();
  }

  /** The copy by which an unknown token may be refused. With `wasLoaded`, this request has had its read. */
  async recheck(wasLoaded: boolean): Promise<Copy> {
    const askedAt = this.source.now();
    const isDue = !this.#isWithin(this.#recheckedAt, BETWEEN_READS) && !this.#hasJustFailed();
    if (isDue) this.#recheckedAt = askedAt;
    await (isDue && !wasLoaded ? this.#read() : this.#reading);
    const wasFromBeforeAFreeze = (this.#copy?.readAt ?? askedAt) < askedAt - BETWEEN_READS;
    if (wasFromBeforeAFreeze && !this.#hasJustFailed()) await this.#read();
    return (!this.#failure && this.#copy) || this.#fail();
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

  #read(): Promise<void> {
    this.#reading ??= this.#replace().finally(() => {
      this.#reading = undefined;
    });
    return this.#reading;
  }

  async #replace(): Promise<void> {
    const readAt = this.source.now();
    const error = await this.source.read(TIME_LIMIT).then(
      (json) => this.#take(json, readAt),
      (cause) =>
        this.#error(
          `could not be read: ${messageOf(cause).replace(/\.$/, "")}. Check the table's name and region, and that this role may call dynamodb:GetItem on the item`,
          { cause },
        ),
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
    if (typeof item === "string") return this.#error(`is ${item}. ${REMEDIES[item]}`);
    this.#copy = {
      headerName: item.headerName.toLowerCase(),
      counts: item.mode === "count",
      digests: new Digests(item.sha256),
      maxAge: item.maxAgeSeconds * SECOND,
      readAt,
    };
    return undefined;
  }

  #error(what: string, options?: ErrorOptions): VerifierError {
    const { name, table } = this.settings;
    return new VerifierError(`The item ${verifierKey(name)} of table ${table} ${what}.`, options);
  }
}
