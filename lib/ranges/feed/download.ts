import { createHash } from "node:crypto";
import { SECOND } from "../../base/clock.ts";
import { isRetryable, messageOf } from "../../base/errors.ts";
import type { Answer } from "../../base/http.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import type { Runtime } from "../../reconciler/runtime.ts";
import type { SyncConfig } from "../config.ts";
import type { Hint } from "../event.ts";
import { isFromTheFuture } from "../journal.ts";
import { type Feed, FeedError, parseFile, selectRanges } from "./feed.ts";
import { Sieve } from "./sieve.ts";

const MEGABYTE = 1024 * 1024;
const LARGEST_FILE = 64 * MEGABYTE;
const TIME_LIMIT = 20 * SECOND;
const PAUSES = [SECOND / 4, SECOND / 2, SECOND];

/** `newest` is the journal's syncToken. */
interface Expectation {
  hint: Hint | undefined;
  newest: number | undefined;
}

interface Body {
  text: string;
  md5: string | undefined;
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
      return accept(
        await download(invocation.runtime, config.feedUrl, config.services, options),
        config.services,
        expected,
        clock.now(),
      );
    } catch (error) {
      const pause = PAUSES[attempt];
      if (!isRetryable(error) || pause === undefined || clock.now() + pause >= deadline) {
        throw new FeedError(
          `The range file at ${withoutQuery(config.feedUrl)} was not used: ${messageOf(error)}. ` +
            "The rules stay as they are and the next reconcile tries again; if this lasts, check feedUrl and the network.",
        );
      }
      log.info("downloading again", { reason: messageOf(error) });
      await clock.sleep(pause);
    }
  }
}

/** A mirror's URL may be signed. */
export const withoutQuery = (url: string) => url.replace(/[?#].*/, "");

function accept({ text, md5 }: Body, services: string[], { hint, newest = 0 }: Expectation, now: number) {
  const file = parseFile(text);
  const { syncToken } = file;
  if (isFromTheFuture(syncToken, now)) throw new FeedError(`its syncToken ${syncToken} is a time in the future`);
  if (syncToken < newest) return { syncToken };
  if (hint && syncToken < hint.syncToken) {
    throw new FeedError(`its syncToken ${syncToken} is older than the notification's ${hint.syncToken}`, true);
  }
  if (hint?.md5 && syncToken === hint.syncToken && md5 !== hint.md5.toLowerCase()) {
    throw new FeedError("its md5 is not the one in the notification", true);
  }
  return selectRanges(file, services);
}

/** One try at the file, less the entries of other services. */
export async function download(
  { fetch, clock }: Pick<Runtime, "fetch" | "clock">,
  url: string,
  services: string[],
  { timeLimit = TIME_LIMIT, needsMd5 = false } = {},
): Promise<Body> {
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

async function readBody({ status, headers, body }: Answer, services: string[], needsMd5: boolean): Promise<Body> {
  const refuse = async (error: FeedError) => {
    await body?.cancel();
    throw error;
  };
  const tooLarge = () => new FeedError(`it is larger than ${LARGEST_FILE / MEGABYTE} MB`);
  if (status !== 200) await refuse(new FeedError(`the server answered ${status}`, status >= 500 || status === 429));
  if (Number(headers.get("content-length")) > LARGEST_FILE) await refuse(tooLarge());
  const sieve = new Sieve(services);
  const hash = needsMd5 ? createHash("md5") : undefined;
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > LARGEST_FILE) throw tooLarge();
    sieve.add(chunk);
    hash?.update(chunk);
  }
  return { text: sieve.text(), md5: hash?.digest("hex") };
}
