import { SECOND } from "../../../lib/base/clock.ts";
import { makeFeed, notificationOf } from "../../../lib/simulator/feed.ts";

/** No two are adjacent, so the targets hold them just as they are listed. */
export const FIRST_RANGES = ["198.18.0.0/24", "198.18.16.0/20", "198.19.32.0/26", "2001:db8:1000::/36"];

/** Serves a range file on loopback. `publish` replaces it, and returns the event with which SNS would announce that. */
export async function serveFeed(servers) {
  let time = Date.now() - 3600 * SECOND;
  let body = makeFeed(time, FIRST_RANGES);

  function publish(ranges) {
    time += SECOND;
    body = makeFeed(time, ranges);
    return notificationOf(body);
  }

  return { url: `${await servers.serve((_, response) => response.end(body))}/ip-ranges.json`, publish };
}
