import type { EventEmitter } from "node:events";
import { writeSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { systemClock } from "../base/clock.ts";
import { messageOf } from "../base/errors.ts";
import { Checker } from "./checker.ts";
import { AbsentError } from "./copies.ts";
import { Door } from "./door.ts";
import { settingsFrom } from "./environment.ts";
import { openSource } from "./open.ts";
import { protector } from "./servers/protect.ts";

// originlock/register: every HTTP server of this process checks the token.

function stop(message: string): never {
  writeSync(2, `originlock: ${message}\n`);
  process.exit(1);
}

/** Node does not export the classes of HTTP/2's servers. */
const isHttp2 = (server: EventEmitter) => "updateSettings" in server;
const isHttp = (server: EventEmitter) => server instanceof http.Server || server instanceof https.Server;

/** Not as the process starts, since NODE_OPTIONS also reaches builds and workers, which may have no table. */
function readOnFirstListen(checker: Checker): void {
  const { listen } = net.Server.prototype;
  let hasBegun = false;
  net.Server.prototype.listen = function (this: net.Server, ...args: unknown[]) {
    if (!hasBegun && (isHttp(this) || isHttp2(this))) {
      hasBegun = true;
      // Any other failure is in the log, and may pass. Until then every request gets 503, a health check's too.
      checker.ready().catch((error) => {
        if (error instanceof AbsentError) stop(`Check ORIGINLOCK_TABLE and ORIGINLOCK_GATE. ${error.message}`);
      });
    }
    return Reflect.apply(listen, this, args);
  };
}

try {
  const settings = settingsFrom(process.env);
  const checker = new Checker(settings, openSource(settings, { sdk: {}, clock: systemClock }));
  const protect = protector(new Door(checker, settings.exemptPaths, true));
  // Each by itself, since a tracing agent that came first may have given one an `emit` that skips its parent's.
  protect(http.Server.prototype);
  protect(https.Server.prototype);
  protect(net.Server.prototype, isHttp2);
  readOnFirstListen(checker);
} catch (error) {
  stop(messageOf(error));
}
