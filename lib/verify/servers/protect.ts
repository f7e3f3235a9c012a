import type { EventEmitter } from "node:events";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { Duplex } from "node:stream";
import type { Decision, Door, Refusal } from "../door.ts";
import { refuse } from "./middleware.ts";
import { decideOnNodeRequest, type Keeper, keeperOf } from "./node-request.ts";

// A server emits each request from outside once, before any framework hears of it, and emits none of a framework's inner ones.

type Emit = (this: EventEmitter, event: string | symbol, ...args: unknown[]) => boolean;

/** One request, in whichever form its event has it. */
interface Arrival {
  keeper: Keeper;
  /** It has no listener for errors before the application adds one, so a reset would end the process. */
  channel?: Duplex;
  decide(door: Door): Decision;
  isGone(): boolean;
  refuse(refusal: Refusal): void;
}

const ignore = () => {};
/** A handler of upgrades may take any path, so a health check's must not open a tunnel. */
const noPath = () => undefined;

function exchange(request: IncomingMessage, response: ServerResponse): Arrival {
  const keeper = keeperOf(request);
  return {
    keeper,
    decide: (door) => decideOnNodeRequest(door, () => request.url, request, keeper),
    isGone: () => request.destroyed,
    refuse: (refusal) => refuse(response, refusal),
  };
}

function tunnel(request: IncomingMessage, socket: Duplex): Arrival {
  const keeper = keeperOf(request);
  return {
    keeper,
    channel: socket,
    decide: (door) => decideOnNodeRequest(door, noPath, request, keeper),
    isGone: () => socket.destroyed,
    refuse({ status, headers, text }) {
      const lines = Object.entries({ ...headers, connection: "close", "content-length": text.length });
      const head = lines.map(([name, value]) => `${name}: ${value}\r\n`).join("");
      socket.end(`HTTP/1.1 ${status} ${text}\r\n${head}\r\n${text}`, () => socket.destroy());
    },
  };
}

function http2Stream(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, _: number, raw: string[]): Arrival {
  const keeper = stream as Keeper;
  const pathOf = headers[":method"] === "CONNECT" ? noPath : () => headers[":path"];
  return {
    keeper,
    channel: stream,
    decide: (door) => decideOnNodeRequest(door, pathOf, { headers, rawHeaders: raw }, keeper),
    isGone: () => stream.destroyed || stream.closed,
    refuse(refusal) {
      stream.respond({ ":status": refusal.status, ...refusal.headers });
      // The answer to HEAD has ended it.
      if (!stream.writableEnded) stream.end(refusal.text);
    },
  };
}

const ARRIVALS = new Map<string | symbol, (...args: never[]) => Arrival>([
  ["request", exchange],
  ["checkContinue", exchange],
  ["checkExpectation", exchange],
  ["upgrade", tunnel],
  ["connect", tunnel],
  ["stream", http2Stream],
]);

const EVERY = () => true;

/** Returns a function that puts the door before the listeners of a server, or of each server of a prototype that `applies`. */
export function protector(door: Door) {
  /** On a request that this door has admitted. HTTP/2, and some applications, emit one again as another event. */
  const admitted = Symbol("originlock.admitted");

  function deliver(server: EventEmitter, emit: Emit, event: string | symbol, args: unknown[]): boolean {
    const wasHeard = emit.call(server, event, ...args);
    if (wasHeard || event !== "checkContinue") return wasHeard;
    // What Node does when nobody listens.
    (args[1] as ServerResponse).writeContinue();
    return server.emit("request", ...args);
  }

  function receive(server: EventEmitter, emit: Emit, event: string | symbol, args: unknown[], arrival: Arrival) {
    const keeper = arrival.keeper as { [admitted]?: true };
    if (keeper[admitted]) return deliver(server, emit, event, args);
    const conclude = (refusal: Refusal | undefined) => {
      if (refusal) {
        if (!arrival.isGone()) arrival.refuse(refusal);
        return true;
      }
      keeper[admitted] = true;
      arrival.channel?.off("error", ignore);
      return deliver(server, emit, event, args);
    };
    arrival.channel?.on("error", ignore);
    const decision = arrival.decide(door);
    if (!(decision instanceof Promise)) return conclude(decision);
    // Outside the promise, so that what a listener throws is uncaught, as it would have been.
    decision.then((refusal) => process.nextTick(() => arrival.isGone() || conclude(refusal)));
    return true;
  }

  function protectSession(session: EventEmitter): void {
    const emit: Emit = session.emit;
    session.emit = (event, ...args) =>
      event === "stream"
        ? receive(session, emit, event, args, http2Stream(...(args as Parameters<typeof http2Stream>)))
        : emit.call(session, event, ...args);
  }

  return (target: EventEmitter, applies: (server: EventEmitter) => boolean = EVERY): void => {
    const { emit, listenerCount }: { emit: Emit; listenerCount: EventEmitter["listenerCount"] } = target;
    target.emit = function (event, ...args) {
      // An application may take its streams from the session, and never from the server.
      if (event === "session" && applies(this)) protectSession(args[0]);
      const arrivalOf = ARRIVALS.get(event);
      // Node's own come with more than one argument. An application may use the same name for something else.
      if (!arrivalOf || args.length < 2 || !applies(this)) return emit.call(this, event, ...args);
      return receive(this, emit, event, args, arrivalOf(...(args as never[])));
    };
    // With no listener, Node would invite a stranger's body before it emits anything.
    target.listenerCount = function (event, ...rest) {
      return listenerCount.call(this, event, ...rest) || Number(event === "checkContinue" && applies(this));
    };
  };
}
