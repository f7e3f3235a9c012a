import { AwsError } from "../../../aws/aws-error.ts";
import { type Clock, SECOND } from "../../../base/clock.ts";
import { isRetryable, OutOfTimeError } from "../../../base/errors.ts";

// One less than WAF allows in a second, so that a reconcile beside us can read its gates.
const READS_AT_ONCE = 4;
const TRIES = 3;
const PAUSE = 2 * SECOND;

export interface Limits {
  /** No read starts after this. */
  endsBy: number;
  /** After this nothing is tried again, and one failure that might have passed ends the sweep. */
  patientUntil: number;
}

const NO_LIMITS = { endsBy: Number.POSITIVE_INFINITY, patientUntil: Number.POSITIVE_INFINITY };

/** The call itself has waited for a permission for as long as that is worth it. */
const mayPass = (error: unknown): boolean =>
  isRetryable(error) && !(error instanceof AwsError && error.kind === "denied");

/** Many reads in one account and region. One that fails is noted, and stops no other. */
export class Sweep {
  readonly errors: unknown[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly limits: Limits = NO_LIMITS,
  ) {}

  get #isOver(): boolean {
    const { endsBy, patientUntil } = this.limits;
    return this.clock.now() >= (this.errors.some(mayPass) ? Math.min(endsBy, patientUntil) : endsBy);
  }

  /** Empty if it fails, or if what it reads has been deleted since it was listed. */
  async read<T>(read: () => Promise<T[]>): Promise<T[]> {
    for (let tries = 1; ; tries++) {
      try {
        if (this.#isOver) throw new OutOfTimeError("No time was left to read it all.");
        return await read();
      } catch (error) {
        if (error instanceof AwsError && error.kind === "missing" && !error.action.startsWith("sts:")) return [];
        // Once one read has failed for good, the others of its kind are likely to.
        const isHopeless = tries === TRIES || !mayPass(error) || this.errors.some(mayPass);
        if (isHopeless || this.clock.now() + PAUSE >= this.limits.patientUntil) {
          this.errors.push(error);
          return [];
        }
      }
      await this.clock.sleep(PAUSE);
    }
  }

  async readEach<Item, T>(items: Item[], read: (item: Item) => Promise<T[]>, atOnce = READS_AT_ONCE): Promise<T[]> {
    const found: T[] = [];
    for (const [index, some] of inGroups(items, atOnce).entries()) {
      const turn = (index + 1) * atOnce < items.length && !this.#isOver ? this.clock.sleep(SECOND) : undefined;
      found.push(...(await Promise.all(some.map((item) => this.read(() => read(item))))).flat());
      await turn;
    }
    return found;
  }
}

export const inGroups = <T>(items: T[], size: number): T[][] =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, index) => items.slice(index * size, (index + 1) * size));
