import type { HttpResponse } from "@smithy/types";
import type { Clock } from "../base/clock.ts";
import { MissingError } from "../base/errors.ts";
import { signedPoster } from "./signed-post.ts";
import { type Credentials, findCredentials, findEndpoint } from "./table-access.ts";
import type { AccessConfig, TableEndpoint } from "./table-endpoint.ts";

// One signed GetItem, from the SDK's parts. Its DynamoDB client would be most of what the library adds to a cold start.

const HEADERS = {
  "content-type": "application/x-amz-json-1.0",
  "x-amz-target": "DynamoDB_20120810.GetItem",
  "user-agent": "originlock",
};
const BACKOFF = 50;
/** AWS refuses a signature whose time is five minutes out. */
const LARGEST_SKEW = 240_000;

interface Answer {
  Item?: { json?: { S?: string } };
  __type?: string;
  message?: string;
  Message?: string;
}

/** DynamoDB has answered, and would say the same again. */
class RefusedError extends Error {}

/** A socket that was kept through a freeze is found closed only when it is used. */
const isStaleSocket = (error: unknown) =>
  error instanceof Error && "code" in error && /^(ECONNRESET|EPIPE)$/.test(`${error.code}`);

/** Reads one item's `json` in someone else's process, with none of the functions' machinery. Undefined if there is no item. */
export function itemReader({ sdk, clock }: { sdk: AccessConfig; clock: Clock }, table: string, pk: string) {
  const body = JSON.stringify({ TableName: table, Key: { pk: { S: pk } }, ConsistentRead: true });
  const [, , , regionOfTable, accountOfTable] = table.split(":");
  const post = signedPoster(sdk);
  let credentials: Credentials | undefined;
  let endpoint: TableEndpoint | undefined;
  let skew = 0;

  async function get(abortSignal: AbortSignal): Promise<string | undefined> {
    endpoint ??= await findEndpoint(sdk);
    credentials ??= await findCredentials(sdk);
    const { region, urlFor } = endpoint;
    // A role is assumed in the table's region, as a client would have it.
    const identity = await credentials({ callerClientConfig: { region: async () => region } });
    const url = urlFor(regionOfTable === region ? accountOfTable : identity.accountId);
    const signingDate = new Date(clock.now() + skew);
    const call = { url, headers: HEADERS, body, service: "dynamodb", region, identity, signingDate };
    const response = await post(call, abortSignal);
    const answer = answerIn(response);
    if (response.statusCode === 200 && answer) return answer.Item && (answer.Item.json?.S ?? "");

    const code = answer?.__type?.split("#").at(-1) ?? `HTTP ${response.statusCode}`;
    const message = `${code}: ${answer?.message ?? answer?.Message ?? "no reason was given"}`;
    const error = Date.parse(response.headers.date ?? "") - clock.now() - skew;
    const isSkewed = Math.abs(error) >= LARGEST_SKEW;
    if (isSkewed) skew += error;
    const hasExpired = code.startsWith("ExpiredToken");
    if (hasExpired) credentials.invalidate?.({ accessKeyId: identity.accessKeyId });
    if (code === "ResourceNotFoundException") throw new MissingError(message);
    const mayPass = !answer || response.statusCode >= 500 || /Throttl|Exceeded/.test(code) || isSkewed || hasExpired;
    throw mayPass ? new Error(message) : new RefusedError(message);
  }

  async function getWithin(attempts: number, signal: AbortSignal): Promise<string | undefined> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await get(signal);
      } catch (error) {
        if (attempt === 1 && isStaleSocket(error)) continue;
        const isLasting = error instanceof RefusedError || error instanceof MissingError;
        if (attempt >= attempts || isLasting || signal.aborted) throw error;
        await clock.sleep(BACKOFF * attempt);
      }
    }
  }

  return async (timeLimit: number, attempts: number): Promise<string | undefined> => {
    const { signal, cancel } = clock.timeout(timeLimit);
    // Nothing heeds the signal during the search for credentials.
    const tooLate = new Promise<never>((_, reject) =>
      signal.addEventListener("abort", () => reject(new Error(`no answer came in ${timeLimit} ms`))),
    );
    return Promise.race([getWithin(attempts, signal), tooLate]).finally(cancel);
  };
}

/** Undefined for what is not DynamoDB's, such as a proxy's page: that says nothing of the item. */
function answerIn({ body }: HttpResponse): Answer | undefined {
  try {
    const answer: unknown = JSON.parse(`${body}`);
    return typeof answer === "object" && answer !== null ? answer : undefined;
  } catch {
    return undefined;
  }
}
