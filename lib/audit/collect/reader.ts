import { AwsError } from "../../aws/aws-error.ts";
import { loginProblem } from "../../aws/credentials-errors.ts";
import { OriginlockError } from "../../base/errors.ts";
import type { Inventory } from "../inventory.ts";

type Gap = Inventory["gaps"][number];

export type Attempt<Value> = { value: Value } | { gap: Gap };

export interface Progress {
  begun: number;
  ended: number;
}

/** Reads each thing of one account once, and turns a failure into a gap so that the rest of the audit goes on. */
export class Reader {
  readonly gaps = new Set<Gap>();
  readonly #reads = new Map<string, Promise<unknown>>();

  constructor(
    private readonly account: string | undefined,
    private readonly onProgress: (change: keyof Progress) => void,
  ) {}

  async once<Value>(resource: string, read: () => Promise<Value>, part = ""): Promise<Value | undefined> {
    const attempt = await this.attempt(resource, read, part);
    if ("value" in attempt) return attempt.value;
    this.gaps.add(attempt.gap);
    return undefined;
  }

  /** For a read whose failure may turn out not to matter. Its gap is the caller's to keep. */
  attempt<Value>(resource: string, read: () => Promise<Value>, part = ""): Promise<Attempt<Value>> {
    const key = `${resource} ${part}`;
    if (!this.#reads.has(key)) {
      this.onProgress("begun");
      const outcome = read().then(
        (value) => ({ value }),
        (error) => ({ gap: this.#gapFor(resource, error) }),
      );
      this.#reads.set(
        key,
        outcome.finally(() => this.onProgress("ended")),
      );
    }
    return this.#reads.get(key) as Promise<Attempt<Value>>;
  }

  /** A part of several reads, which fails each of them. */
  shared<Value>(key: string, read: () => Promise<Value>): Promise<Value> {
    if (!this.#reads.has(key)) this.#reads.set(key, read());
    return this.#reads.get(key) as Promise<Value>;
  }

  #gapFor(resource: string, error: unknown): Gap {
    const login = loginProblem(error);
    if (!(error instanceof OriginlockError) || login === "expired") throw error;
    const gap = {
      code: "unread",
      resource,
      account: this.account,
      remedy: "Run the audit again once it can be read.",
    } as const;
    if (!(error instanceof AwsError)) return { ...gap, message: error.message };
    const message = `${error.action} failed (${error.code}).`;
    // The same credentials have worked elsewhere by now.
    if (login === "invalid") {
      const remedy = "Enable the region for the account; or, if the origin there is someone else's, use --ignore.";
      return { ...gap, message: `${message} AWS says that in a region which is not enabled: ${resource}.`, remedy };
    }
    return {
      ...gap,
      message,
      ...(error.kind === "denied" && { remedy: `Allow ${error.action}, and run the audit again.` }),
    };
  }
}
