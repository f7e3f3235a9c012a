import { MINUTE } from "../base/clock.ts";
import type { Counts } from "./api.ts";
import { Copies, type Copy, type Source } from "./copies.ts";
import type { LookUp } from "./headers.ts";
import type { Settings } from "./options.ts";

/** `unknown` could be a token that is newer than the copy; what is `refused` could not be a token at all. */
type Verdict = "admitted" | "counted" | "refused" | "unknown";

/** CloudFront's limit on a custom header's value. */
const LONGEST_VALUE = 1783;
const TOKEN_LIKE = /^(?!.*, )[\x20-\x7e]+$/;

function verdictOf({ headerName, digests, counts }: Copy, lookUp: LookUp): Verdict {
  const value = lookUp(headerName);
  const isText = typeof value === "string" && value !== "" && value.length <= LONGEST_VALUE;
  if (isText && digests.has(value)) return "admitted";
  if (counts) return "counted";
  return isText && TOKEN_LIKE.test(value) ? "unknown" : "refused";
}

/** Decides whether a request's headers get in, and keeps count. */
export class Checker {
  readonly counts: Counts = { admitted: 0, counted: 0, refused: 0, failed: 0 };
  readonly #copies: Copies;
  readonly #loggedAt = new Map<string, number>();

  constructor(
    private readonly settings: Settings,
    private readonly source: Source,
  ) {
    this.#copies = new Copies(settings, source, ({ message }) => this.log("read-failed", message));
  }

  get headerName(): string | undefined {
    return this.#copies.headerName;
  }

  async ready(): Promise<void> {
    await this.#copies.load(this.source.now());
  }

  /** It answers at once if it needs no read. */
  check(lookUp: LookUp): boolean | Promise<boolean> {
    const fresh = this.#copies.fresh();
    const verdict = fresh ? verdictOf(fresh, lookUp) : "unknown";
    return verdict === "unknown" ? this.#checkAfterRead(lookUp, fresh !== undefined) : this.#count(verdict);
  }

  async #checkAfterRead(lookUp: LookUp, hasFreshCopy: boolean): Promise<boolean> {
    const arrivedAt = this.source.now();
    try {
      const first = hasFreshCopy ? "unknown" : verdictOf(await this.#copies.load(arrivedAt), lookUp);
      const last =
        first === "unknown" ? verdictOf(await this.#copies.recheck(arrivedAt, !hasFreshCopy), lookUp) : first;
      return this.#count(last === "unknown" ? "refused" : last);
    } catch (error) {
      this.counts.failed++;
      throw error;
    }
  }

  #count(verdict: Exclude<Verdict, "unknown">): boolean {
    this.counts[verdict]++;
    if (verdict === "counted")
      this.log("counted", "A request without a good token was let in. In block mode it is refused.");
    return verdict !== "refused";
  }

  /** At most once a minute for each event. */
  log(event: string, message: string): void {
    const now = this.source.now();
    if (Math.abs(now - (this.#loggedAt.get(event) ?? Number.NEGATIVE_INFINITY)) < MINUTE) return;
    this.#loggedAt.set(event, now);
    try {
      this.settings.log(JSON.stringify({ originlock: event, verifier: this.settings.name, message, ...this.counts }));
    } catch {
      // A logger's trouble must not decide a request.
    }
  }
}
