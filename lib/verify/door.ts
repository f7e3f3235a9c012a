import type { Checker } from "./checker.ts";
import type { LookUp } from "./headers.ts";

export interface Refusal {
  status: number;
  text: string;
  headers: Record<string, string>;
}

/** Undefined lets the request go on. */
export type Decision = Refusal | undefined | Promise<Refusal | undefined>;

const refusal = (status: number, text: string): Refusal => ({
  status,
  text,
  headers: { "content-type": "text/plain", "cache-control": "no-store" },
});

export const FORBIDDEN = refusal(403, "Forbidden");
export const UNAVAILABLE = refusal(503, "Service Unavailable");

/** What every kind of server does with a request: answer it, or let it go on without the header. */
export class Door {
  constructor(
    readonly checker: Checker,
    private readonly exemptPaths: readonly string[],
    /**
     * Whether an exempt path fails until the item has been read once, so that an instance which can admit nobody never
     * becomes healthy. Later it always passes, or an outage of the table would have the whole fleet replaced.
     */
    private readonly holdsExemptPaths: boolean,
  ) {}

  decide(pathOf: () => string | undefined, lookUp: LookUp, strip: (headerName: string) => void): Decision {
    const conclude = (isAccepted: boolean) => {
      if (!isAccepted) return FORBIDDEN;
      const { headerName } = this.checker;
      if (headerName) strip(headerName);
      return undefined;
    };
    const answer = this.#isExempt(pathOf) ? this.#passExempt() : this.checker.check(lookUp);
    return typeof answer === "boolean" ? conclude(answer) : answer.then(conclude, () => UNAVAILABLE);
  }

  #passExempt(): boolean | Promise<boolean> {
    return !this.holdsExemptPaths || this.checker.headerName !== undefined || this.checker.ready().then(() => true);
  }

  /** Compared as it came, so that no other spelling of a path can borrow the exemption. */
  #isExempt(pathOf: () => string | undefined): boolean {
    return this.exemptPaths.length > 0 && this.exemptPaths.includes(pathOf()?.split("?", 1)[0] ?? "");
  }
}
