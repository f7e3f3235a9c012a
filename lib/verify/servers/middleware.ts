import { ConfigError } from "../../base/errors.ts";
import type { NodeResponse, Verifier } from "../api.ts";
import type { Door, Refusal } from "../door.ts";
import { decideOnNodeRequest, keeperOf } from "./node-request.ts";

const REMEDY =
  "verifier.middleware takes Node's own request and response. In its place, start Node with --import originlock/register, or use verifier.protect(server).";

/** Fastify hands its hooks wrappers of its own. */
const unwrapped = <Inner>(given: Inner): Inner => (given as { raw?: Inner } | undefined)?.raw ?? given;

export function refuse(response: NodeResponse & { headersSent?: boolean }, { status, headers, text }: Refusal): void {
  // Something else, such as a timeout, may have answered during a read.
  if (response.headersSent) return;
  response.writeHead(status, headers);
  response.end(text);
}

export const nodeMiddleware =
  (door: Door): Verifier["middleware"] =>
  (givenRequest, givenResponse, next) => {
    const isWrapped = typeof givenResponse?.writeHead !== "function";
    const request = isWrapped ? unwrapped(givenRequest) : givenRequest;
    const response = isWrapped ? unwrapped(givenResponse) : givenResponse;
    // Thrown to the framework now, since after a read it would end the process.
    if (typeof response?.writeHead !== "function" || typeof next !== "function") throw new ConfigError(REMEDY);
    if (isWrapped) door.checker.log("misused", REMEDY);

    const go = (refusal: Refusal | undefined) => (refusal ? refuse(response, refusal) : next());
    const decision = decideOnNodeRequest(door, () => request.originalUrl ?? request.url, request, keeperOf(request));
    if (decision instanceof Promise) decision.then(go);
    else go(decision);
  };
