import { SECOND } from "../../base/clock.ts";
import { isRetryable, messageOf } from "../../base/errors.ts";
import type { Answer } from "../../base/http.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import type { Runtime } from "../../reconciler/runtime.ts";
import { type SyncConfig, servicesOf } from "../config.ts";
import type { Hint } from "../event.ts";
import { isFromTheFuture } from "../journal.ts";
import { type Feed, selectFeed } from "./feed.ts";
import { FeedError, SelectionError } from "./feed-error.ts";
import { type FeedFile, FileReader, LARGEST_FILE, tooLarge } from "./file.ts";

const TIME_LIMIT = 20 * SECOND;
const PAUSES = [SECOND / 4, SECOND / 2, SECOND];

/** `newest` is the journal's syncToken. */
interface Expectation {
  hint: Hint | undefined;
  newest: number | undefined;
}

/** The configured URL's file, checked. One that is older than the journal's comes back without ranges. */
export async function downloadFeed(
  invocation: Invocation,
  config: SyncConfig,
  expected: Expectation,
): Promise<Feed | { syncToken: number; ranges?: undefined }> {
  const { clock, deadline, log } = invocation;
  for (let attempt = 0; ; attempt++) {
    try {
      const timeLimit = Math.max(0, Math.min(TIME_LIMIT, deadline - clock.now()));
      const options = { timeLimit, needsMd5: expected.hint?.md5 !== undefined };
      const file = await download(invocation.runtime, config.feedUrl, servicesOf(config), options);
      return accept(file, config, expected, clock.now());
    } catch (error) {
      const pause = PAUSES[attempt];
      if (!isRetryable(error) || pause === undefined || clock.now() + pause >= deadline) {
        const remedy =
          error instanceof SelectionError
            ? "No rule has changed. If the configuration is mistyped, correct it; if the name has worked before, wait for AWS's next file."
            : "The rules stay as they are and the next reconcile tries again; if this lasts, check feedUrl and the network.";
        throw new FeedError(
          `The range file at ${withoutQuery(config.feedUrl)} was not used: ${messageOf(error)}. ${remedy}`,
        );
      }
      log.info("downloading again", { reason: messageOf(error) });
      await clock.sleep(pause);
    }
  }
}

/** A mirror's URL may be signed. */
export const withoutQuery = (url: string) => url.replace(/[?#].*/, "");

function accept(file: FeedFile, config: SyncConfig, { hint, newest = 0 }: Expectation, now: number) {
  const { syncToken, md5 } = file;
  if (isFromTheFuture(syncToken, now)) throw new FeedError(`its syncToken ${syncToken} is a time in the future`);
  if (syncToken < newest) return { syncToken };
  if (hint && syncToken < hint.syncToken) {
    throw new FeedError(`its syncToken ${syncToken} is older than the notification's ${hint.syncToken}`, true);
  }
  if (hint?.md5 && syncToken === hint.syncToken && md5 !== hint.md5.toLowerCase()) {
    throw new FeedError("its md5 is not the one in the notification", true);
  }
  return selectFeed(file, config);
}

/** One try at the file, less the entries of other services. */
export async function download(
  { fetch, clock }: Pick<Runtime, "fetch" | "clock">,
  url: string,
  services: string[],
  { timeLimit = TIME_LIMIT, needsMd5 = false } = {},
): Promise<FeedFile> {
  const { signal, cancel } = clock.timeout(timeLimit);
  const late = new Promise<never>((_, reject) => {
    const seconds = Math.ceil(timeLimit / SECOND);
    signal.addEventListener("abort", () => reject(new FeedError(`the download took over ${seconds} s`, true)));
  });
  try {
    return await Promise.race([late, fetch(url, { signal }).then((answer) => readBody(answer, services, needsMd5))]);
  } catch (error) {
    if (error instanceof FeedError) throw error;
    throw new FeedError(`the download failed (${messageOf((error instanceof Error && error.cause) || error)})`, true);
  } finally {
    cancel();
  }
}

async function readBody({ status, headers, body }: Answer, services: string[], needsMd5: boolean): Promise<FeedFile> {
  const refuse = async (error: FeedError) => {
    await body?.cancel();
    throw error;
  };
  if (status !== 200) await refuse(new FeedError(`the server answered ${status}`, status >= 500 || status === 429));
  if (Number(headers.get("content-length")) > LARGEST_FILE) await refuse(tooLarge());
  const reader = new FileReader(services, needsMd5);
  for await (const chunk of body ?? []) reader.add(chunk);
  return reader.end();
}
