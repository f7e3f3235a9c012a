import type { NodeRequest } from "../api.ts";
import type { Decision, Door } from "../door.ts";
import { type LookUp, overwriteRawHeader } from "../headers.ts";

/** Shared by every copy of the library in the process, such as the preload's and the application's. */
const REMOVED = Symbol.for("originlock.removed");

/** A request, or its HTTP/2 stream. What was removed is in a closure, where no logger finds it. */
export interface Keeper {
  [REMOVED]?: LookUp;
}

/**
 * Decides on a request of Node's, and removes the header from it. A second check of the same request,
 * such as a middleware that was left in under the preload, still finds what the first removed.
 */
export function decideOnNodeRequest(
  door: Door,
  pathOf: () => string | undefined,
  { headers, rawHeaders = [] }: NodeRequest,
  keeper: Keeper,
): Decision {
  const removedBefore = keeper[REMOVED];
  return door.decide(
    pathOf,
    (name) => headers[name] ?? removedBefore?.(name),
    (name) => {
      const value = headers[name];
      if (value === undefined) return;
      keeper[REMOVED] = (asked) => (asked === name ? value : removedBefore?.(asked));
      delete headers[name];
      // Node builds `headersDistinct` on demand from this list, and fails if it has become shorter.
      overwriteRawHeader(rawHeaders, name);
    },
  );
}

export const keeperOf = (request: NodeRequest & { stream?: object }): Keeper => request.stream ?? (request as object);
