import type { Verifier } from "./api.ts";
import type { Door, Refusal } from "./door.ts";
import { overwriteRawHeader } from "./headers.ts";

export const nodeMiddleware =
  (door: Door): Verifier["middleware"] =>
  (request, response, next) => {
    const go = (refusal: Refusal | undefined) => {
      if (!refusal) return next();
      response.writeHead(refusal.status, refusal.headers);
      response.end(refusal.text);
    };
    const { headers } = request;
    const strip = (name: string) => {
      delete headers[name];
      // Node builds `headersDistinct` on demand from this list, and fails if it has become shorter.
      overwriteRawHeader(request.rawHeaders ?? [], name);
    };
    const answer = door.decide(
      () => request.originalUrl ?? request.url,
      (name) => headers[name],
      strip,
    );
    if (answer instanceof Promise) answer.then(go);
    else go(answer);
  };
