import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import type { Clock } from "../base/clock.ts";
import type { SdkConfig } from "./connection.ts";

/** A socket that was kept through a freeze is found closed only when it is used. */
const isStaleSocket = (error: unknown) =>
  error instanceof Error && "code" in error && /^(ECONNRESET|EPIPE)$/.test(`${error.code}`);

/** Reads one item's `json` in someone else's process, with none of the functions' machinery. Undefined if there is no item. */
export function itemReader({ sdk, clock }: { sdk: SdkConfig; clock: Clock }, table: string, pk: string) {
  const client = new DynamoDBClient({ ...sdk, maxAttempts: 1 });
  return async (timeLimit: number): Promise<string | undefined> => {
    const { signal, cancel } = clock.timeout(timeLimit);
    const get = () =>
      client.send(new GetItemCommand({ TableName: table, Key: { pk: { S: pk } }, ConsistentRead: true }), {
        abortSignal: signal,
      });
    // The SDK does not heed the signal while it looks for credentials.
    const tooLate = new Promise<never>((_, reject) =>
      signal.addEventListener("abort", () => reject(new Error(`no answer came in ${timeLimit} ms`))),
    );
    try {
      const { Item } = await Promise.race([
        get().catch((error) => (isStaleSocket(error) ? get() : Promise.reject(error))),
        tooLate,
      ]);
      return Item && (Item.json?.S ?? "");
    } finally {
      cancel();
    }
  };
}
