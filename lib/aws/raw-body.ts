import { buffer } from "node:stream/consumers";
import type { HttpRequest, HttpResponse, MiddlewareStack } from "@smithy/types";

// An update to CloudFront or WAF replaces the whole object, and the SDK drops fields newer than itself.
// These two middlewares let us edit the bytes that AWS sent instead.

export interface Command<Input extends object, Output extends object> {
  middlewareStack: MiddlewareStack<Input, Output>;
}

/** Returns a function that gives the body of the command's response, once it has been sent. */
export function keepResponseBody<Input extends object, Output extends object>(command: Command<Input, Output>) {
  let text = "";
  command.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const response = result.response as HttpResponse;
      const bytes: Uint8Array = response.body instanceof Uint8Array ? response.body : await buffer(response.body);
      response.body = bytes;
      text = new TextDecoder().decode(bytes);
      return result;
    },
    { step: "deserialize", priority: "low", name: "keepResponseBody" },
  );
  return () => text;
}

/** Sends the request to another path of its service, for an action that the SDK lacks. With a body, it is a POST. */
export function redirectRequest<Input extends object, Output extends object>(
  command: Command<Input, Output>,
  path: string,
  body: object | undefined,
) {
  command.middlewareStack.add(
    (next) => (args) => {
      const request = args.request as HttpRequest;
      request.path = path;
      if (body)
        Object.assign(request, { method: "POST", body: JSON.stringify(body) }).headers["content-type"] =
          "application/json";
      return next(args);
    },
    { step: "build", priority: "high", name: "redirectRequest" },
  );
}

/** Replaces the request's body before it is measured and signed. */
export function replaceRequestBody<Input extends object, Output extends object>(
  command: Command<Input, Output>,
  body: string,
) {
  command.middlewareStack.add(
    (next) => (args) => {
      const request = args.request as HttpRequest;
      request.body = body;
      delete request.headers["content-length"];
      return next(args);
    },
    { step: "build", priority: "high", name: "replaceRequestBody" },
  );
}
