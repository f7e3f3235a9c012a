import { setTimeout as sleep } from "node:timers/promises";
import { pageOf } from "./deployment/site.ts";
import { until } from "./until.ts";

const ORIGINS = ["alb", "api"];

/** "admitted", "refused", or what went wrong instead. */
async function outcomeOf(origin, url, headers = {}) {
  try {
    const answer = await fetch(`${url}/${origin}`, { headers });
    const body = await answer.text();
    if (answer.status === 200 && body === pageOf(origin)) return "admitted";
    return answer.status === 403 ? "refused" : `${answer.status} ${body}`;
  } catch (error) {
    return String(error.cause ?? error);
  }
}

/** What each origin does with a request that goes around CloudFront. */
export const knock = async ({ originUrls }, headers) =>
  Object.fromEntries(
    await Promise.all(ORIGINS.map(async (origin) => [origin, await outcomeOf(origin, originUrls[origin], headers)])),
  );

/** Keeps a viewer asking CloudFront for each origin, until `stop`. */
export function startTraffic({ url }) {
  const seen = Object.fromEntries(ORIGINS.map((origin) => [origin, []]));
  let isFlowing = true;
  const viewers = ORIGINS.map(async (origin) => {
    while (isFlowing) {
      seen[origin].push(await outcomeOf(origin, url));
      await sleep(20);
    }
  });

  /** Waits for each origin to answer a request that began after this call. The next answer may be to an earlier one. */
  function flow() {
    const enough = ORIGINS.map((origin) => [origin, seen[origin].length + 2]);
    return until("requests flow", () => enough.every(([origin, count]) => seen[origin].length >= count));
  }

  /** For each origin, its outcomes in order, with repeats left out. */
  const story = () =>
    Object.fromEntries(
      ORIGINS.map((origin) => [origin, seen[origin].filter((outcome, index, all) => outcome !== all[index - 1])]),
    );

  async function stop() {
    isFlowing = false;
    await Promise.all(viewers);
  }

  return { flow, story, stop };
}
