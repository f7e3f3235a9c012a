import { EventError } from "../../base/errors.ts";
import type { HeaderSource, HttpEvent, HttpRefusal, Verifier, WrapOptions } from "../api.ts";
import type { Door, Refusal } from "../door.ts";
import { removeHeader, soleValue } from "../headers.ts";
import { isResponseStream, refuseOnStream } from "./lambda-stream.ts";

type Handler = (event: unknown, ...rest: unknown[]) => unknown;

const NOT_HTTP =
  "This event is not an HTTP request, so it has no token, and the handler was not run. If this function takes such events too, and no API Gateway mapping template lets a caller write its event, use verifier.wrap(handler, { passOtherEvents: true }).";
const HTTP_KEYS = ["headers", "multiValueHeaders", "httpMethod", "rawPath"];

/** Where both are given, `headers` has only the last of a header's repeats. */
export const headersOf = (event: HttpEvent | null | undefined): HeaderSource =>
  event?.multiValueHeaders ?? event?.headers;

/** Of a WebSocket API's events, only `$connect` is the viewer's request. `$disconnect` has headers, but API Gateway's own. */
function isHttp(event: unknown): event is HttpEvent {
  const { eventType, http, elb } = Object(Object(event).requestContext);
  if (eventType === "MESSAGE" || eventType === "DISCONNECT") return false;
  return Boolean(http ?? elb) || HTTP_KEYS.some((key) => key in Object(event));
}

export function lambdaWrapper(door: Door): Verifier["wrap"] {
  const wrap = (handler: Handler, { passOtherEvents }: WrapOptions = {}) => {
    const wrapped: Handler = async (event, ...rest) => {
      const request = isHttp(event) ? event : undefined;
      const refusal = request || passOtherEvents !== true ? await decide(door, request) : undefined;
      if (!refusal) return run(handler, event, rest);
      // Any result is a success to a queue, which would then delete its messages.
      if (!request) throw new EventError(NOT_HTTP);
      return isResponseStream(rest[0]) ? refuseOnStream(rest[0], refusal) : toResult(refusal, request);
    };
    // Lambda knows a streamed handler by a symbol on it.
    for (const mark of Object.getOwnPropertySymbols(handler)) Reflect.set(wrapped, mark, Reflect.get(handler, mark));
    return wrapped;
  };
  return wrap as Verifier["wrap"];
}

const decide = (door: Door, event: HttpEvent | undefined) =>
  door.decide(
    () => event?.rawPath ?? event?.path,
    (name) => soleValue(headersOf(event), name),
    (name) => {
      removeHeader(event?.headers, name);
      removeHeader(event?.multiValueHeaders, name);
    },
  );

/** Lambda takes the wrapper's promise for the answer, so that must wait for a handler that answers by its callback. */
function run(handler: Handler, event: unknown, rest: unknown[]): unknown {
  if (handler.length < 3 || typeof rest[1] !== "function") return handler(event, ...rest);
  return new Promise((resolve, reject) => {
    const result = handler(event, rest[0], (error: unknown, answer: unknown) =>
      error ? reject(error) : resolve(answer),
    );
    if (result instanceof Promise) result.then(resolve, reject);
  });
}

/** A REST API fails on a key that it does not know, and a load balancer wants headers in the form that it sent. */
function toResult({ status, text, headers }: Refusal, event: HttpEvent): HttpRefusal {
  const result = { statusCode: status, body: text, isBase64Encoded: false };
  if (!("elb" in Object(event.requestContext))) return { ...result, headers };
  const multiValueHeaders = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value]]));
  return {
    ...result,
    statusDescription: `${status} ${text}`,
    ...(event.multiValueHeaders ? { multiValueHeaders } : { headers }),
  };
}
