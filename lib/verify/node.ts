import type { NodeRequest, Verifier } from "./api.ts";
import type { Door, Refusal } from "./door.ts";
import { removeRawHeader } from "./headers.ts";

export const nodeMiddleware =
  (door: Door): Verifier["middleware"] =>
  (request, response, next) => {
    const go = (refusal: Refusal | undefined) => {
      if (!refusal) return next();
      response.writeHead(refusal.status, refusal.headers);
      response.end(refusal.text);
    };
    const answer = door.decide(request.originalUrl ?? request.url, request.headers, (name) => strip(request, name));
    if (answer instanceof Promise) answer.then(go);
    else go(answer);
  };

/** Node builds `headersDistinct` from the raw list at its first length, so that is done before the list is cut. */
function strip({ headers, headersDistinct, rawHeaders = [] }: NodeRequest, name: string): void {
  delete headers[name];
  delete headersDistinct?.[name];
  removeRawHeader(rawHeaders, name);
}
