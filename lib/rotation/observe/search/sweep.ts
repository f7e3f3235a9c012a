import { AwsError } from "../../../aws/aws-error.ts";
import { type Clock, SECOND } from "../../../base/clock.ts";
import { isRetryable, OutOfTimeError } from "../../../base/errors.ts";

// One less than WAF allows in a second, so that a reconcile beside us can read its gates.
const READS_AT_ONCE = 4;
const TRIES = 3;
const PAUSE = 2 * SECOND;

/** Many reads in one account and region. One that fails is noted, and stops no other. */
export class Sweep {
  readonly errors: unknown[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly endsBy: number,
  ) {}

  /** Empty if it fails, or if what it reads has been deleted since it was listed. */
  async read<T>(read: () => Promise<T[]>): Promise<T[]> {
    for (let tries = 1; ; tries++) {
      try {
        if (this.clock.now() >= this.endsBy) throw new OutOfTimeError("No time was left to read it all.");
        return await read();
      } catch (error) {
        if (error instanceof AwsError && error.kind === "missing" && !error.action.startsWith("sts:")) return [];
        // Once one read has failed for good, the others of its kind are likely to.
        if (tries === TRIES || !isRetryable(error) || this.errors.some(isRetryable)) {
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
      const turn =
        (index + 1) * atOnce < items.length && this.clock.now() < this.endsBy ? this.clock.sleep(SECOND) : undefined;
      found.push(...(await Promise.all(some.map((item) => this.read(() => read(item))))).flat());
      await turn;
    }
    return found;
  }
}

export const inGroups = <T>(items: T[], size: number): T[][] =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, index) => items.slice(index * size, (index + 1) * size));
