import type { EventEmitter } from "node:events";
import { ConfigError } from "../base/errors.ts";
import type { Verifier } from "./api.ts";
import { Checker } from "./checker.ts";
import type { Source } from "./copies.ts";
import { Door } from "./door.ts";
import { soleValue } from "./headers.ts";
import type { Settings } from "./options.ts";
import { fetchGuard } from "./servers/fetch.ts";
import { lambdaWrapper } from "./servers/lambda.ts";
import { nodeMiddleware } from "./servers/middleware.ts";
import { protector } from "./servers/protect.ts";

const NOT_A_SERVER =
  "verifier.protect takes a server of node:http, node:https or node:http2: what listen returns in Express and Koa, app.server in Fastify, and what serve returns in Hono.";

/** An Express application and Socket.IO's server are emitters that can listen too, and protecting one would check nothing. */
const isServer = (value: unknown): value is EventEmitter =>
  ["emit", "getConnections", "setTimeout"].every((method) => typeof Object(value)[method] === "function");

export function verifierOf(settings: Settings, source: Source): Verifier {
  const checker = new Checker(settings, source);
  const door = new Door(checker, settings.exemptPaths, false);
  const protect = protector(new Door(checker, settings.exemptPaths, true));
  return {
    accepts: async (headers) => checker.check((name) => soleValue(headers, name)),
    ready: () => checker.ready(),
    protect(server) {
      if (!isServer(server)) throw new ConfigError(NOT_A_SERVER);
      protect(server);
      return server;
    },
    middleware: nodeMiddleware(door),
    guard: fetchGuard(door),
    wrap: lambdaWrapper(door),
    counts: checker.counts,
  };
}
