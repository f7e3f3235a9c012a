import { AwsError } from "../../aws/aws-error.ts";
import { loginProblem } from "../../aws/credentials-errors.ts";
import { OriginlockError } from "../../base/errors.ts";
import type { Gap } from "../inventory.ts";

/** Reads each thing once, and turns a failure into a gap so that the rest of the audit goes on. */
export class Reader {
  readonly gaps: Gap[] = [];
  readonly #reads = new Map<string, Promise<unknown>>();

  once<Value>(resource: string, read: () => Promise<Value>, part = ""): Promise<Value | undefined> {
    const key = `${resource} ${part}`;
    if (!this.#reads.has(key)) this.#reads.set(key, read().catch(this.#noteFailure(resource)));
    return this.#reads.get(key) as Promise<Value | undefined>;
  }

  #noteFailure(resource: string) {
    return (error: unknown): undefined => {
      if (!(error instanceof OriginlockError) || loginProblem(error)) throw error;
      const isDenied = error instanceof AwsError && error.kind === "denied";
      const action = error.message.split(" ")[0];
      this.gaps.push({
        code: "unread",
        resource,
        message: error instanceof AwsError ? `${action} failed (${error.code}).` : error.message,
        remedy: isDenied ? `Allow ${action}, and run the audit again.` : "Run the audit again once it can be read.",
      });
    };
  }
}
