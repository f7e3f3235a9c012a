import type { HeaderSource, HttpEvent, HttpRefusal, Verifier } from "./api.ts";
import type { Door, Refusal } from "./door.ts";
import { removeHeader, soleValue } from "./headers.ts";

/** Where both are given, `headers` has only the last of a header's repeats. */
export const headersOf = (event: HttpEvent | null | undefined): HeaderSource =>
  event?.multiValueHeaders ?? event?.headers;

export const lambdaWrapper =
  (door: Door): Verifier["wrap"] =>
  <Event extends HttpEvent, Rest extends unknown[], Result>(handler: (event: Event, ...rest: Rest) => Result) =>
  async (event: Event, ...rest: Rest): Promise<Awaited<Result> | HttpRefusal> => {
    const refusal = await door.decide(
      () => event?.rawPath ?? event?.path,
      (name) => soleValue(headersOf(event), name),
      (name) => {
        removeHeader(event?.headers, name);
        removeHeader(event?.multiValueHeaders, name);
      },
    );
    return refusal ? toResult(refusal, event) : await handler(event, ...rest);
  };

/** A REST API fails on a key that it does not know, and a load balancer wants headers in the form that it sent. */
function toResult({ status, text, headers }: Refusal, event: HttpEvent | undefined): HttpRefusal {
  const result = { statusCode: status, body: text, isBase64Encoded: false };
  if (!event || !("elb" in Object(event.requestContext))) return { ...result, headers };
  const multiValueHeaders = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value]]));
  return {
    ...result,
    statusDescription: `${status} ${text}`,
    ...(event.multiValueHeaders ? { multiValueHeaders } : { headers }),
  };
}
