import type { Checker } from "./checker.ts";
import type { LookUp } from "./headers.ts";

export interface Refusal {
  status: number;
  text: string;
  headers: Record<string, string>;
}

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
    private readonly checker: Checker,
    private readonly exemptPaths: readonly string[],
  ) {}

  /** Undefined lets it go on. An exempt path needs no item, so a health check passes without the table. */
  decide(
    pathOf: () => string | undefined,
    lookUp: LookUp,
    strip: (headerName: string) => void,
  ): Refusal | undefined | Promise<Refusal | undefined> {
    const conclude = (isAccepted: boolean) => {
      if (!isAccepted) return FORBIDDEN;
      const { headerName } = this.checker;
      if (headerName) strip(headerName);
      return undefined;
    };
    const answer = this.#isExempt(pathOf) || this.checker.check(lookUp);
    return typeof answer === "boolean" ? conclude(answer) : answer.then(conclude, () => UNAVAILABLE);
  }

  /** Compared as it came, so that no other spelling of a path can borrow the exemption. */
  #isExempt(pathOf: () => string | undefined): boolean {
    return this.exemptPaths.length > 0 && this.exemptPaths.includes(pathOf()?.split("?", 1)[0] ?? "");
  }
}
