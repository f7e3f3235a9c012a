import type { Refusal } from "../door.ts";

interface ResponseStream {
  write(chunk: string): unknown;
  end(): unknown;
  setContentType?(type: string): void;
}

interface Runtime {
  awslambda?: { HttpResponseStream?: { from(stream: ResponseStream, head: object): ResponseStream } };
}

export const isResponseStream = (value: unknown): value is ResponseStream =>
  typeof Object(value).write === "function" && typeof Object(value).end === "function";

/** What the runtime's helper does, for a runtime that was told not to define it. */
function withHead(stream: ResponseStream, head: object): ResponseStream {
  stream.setContentType?.("application/vnd.awslambda.http-integration-response");
  stream.write(JSON.stringify(head) + "\0".repeat(8));
  return stream;
}

export function refuseOnStream(stream: ResponseStream, { status, headers, text }: Refusal): void {
  const head = { statusCode: status, headers };
  const response = (globalThis as Runtime).awslambda?.HttpResponseStream?.from(stream, head) ?? withHead(stream, head);
  // The runtime sends the head before the first write, and not for a chunk that is given to `end`.
  response.write(text);
  response.end();
}
