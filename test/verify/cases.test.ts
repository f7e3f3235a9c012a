import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { PassThrough } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
import { checkOptions } from "../../lib/verify/options.ts";
import { verifierOf } from "../../lib/verify/verifier.ts";
import { HEADER, itemOf, OLD } from "./harness.ts";

// cases.json runs here and in python/test_cases.py. Each case starts with an item that lists the old token. A step:
// - changes the world: `item` (its tokens and changed keys, its text, or null), `table` (answers, fails or hangs), `pass` (seconds);
// - or asks: `headers`, `longToken` (of that length), `path` (of a request to a server), `event` (of Lambda's) or `ready`;
// - and expects: the `answer`, the `reads` so far, the `attempts` allowed to the last, the seconds `waited`, `logs` or `counts`.
const CASES = JSON.parse(readFileSync(new URL("cases.json", import.meta.url), "utf8"));

class World {
  json = itemOf([OLD]);
  state = "answers";
  time = 1_000_000;
  reads = 0;
  attempts = 0;
  hung = undefined;
  timers = new Set();

  now = () => this.time;

  read = (timeLimit, attempts) =>
    new Promise((resolve, reject) => {
      Object.assign(this, { reads: this.reads + 1, attempts });
      const json = this.json ?? undefined;
      const end = (state) => (state === "answers" ? resolve(json) : reject(new Error("down")));
      if (this.state === "hangs") this.hung = { end, until: this.time + timeLimit };
      else end(this.state);
    });

  timeout = (duration) => {
    const timer = { at: this.time + duration, controller: new AbortController() };
    this.timers.add(timer);
    return { signal: timer.controller.signal, cancel: () => this.timers.delete(timer) };
  };

  async become(state) {
    this.state = state;
    if (state !== "hangs") this.hung?.end(state);
    await turn();
  }

  /** Time passes only while the question waits for a read that hangs. */
  async answer(question) {
    const pending = Symbol();
    while ((await Promise.race([question, turn(pending)])) === pending) {
      const [timer] = this.timers;
      this.time = timer?.at ?? Math.max(this.time, this.hung?.until ?? 0);
      if (timer) timer.controller.abort();
      else this.hung?.end("fails");
    }
    return question;
  }
}

const keepsNoToken = (seen) => (JSON.stringify(seen ?? null).includes(OLD) ? "the token reached the application" : 200);

function request(verifier, { path: url, token, upgrade }) {
  return new Promise((resolve) => {
    const event = upgrade ? "upgrade" : "request";
    const server = verifier.protect(createServer().on(event, (seen) => resolve(keepsNoToken(seen))));
    const socket = new PassThrough().on("data", (answer) => resolve(Number(`${answer}`.split(" ")[1])));
    const response = { writeHead: resolve, end() {} };
    server.emit(event, { url, headers: token ? { [HEADER]: token } : {} }, upgrade ? socket : response);
  });
}

test.each(CASES.map((one) => [one.name, one]))(
  "%s",
  async (_, { options: { passOtherEvents, ...options } = {}, steps }) => {
    const world = new World();
    const logs = [];
    const log = (line) => logs.push(JSON.parse(line).originlock);
    const verifier = verifierOf(checkOptions({ table: "originlock", name: "app", log, ...options }), world);
    const handler = verifier.wrap((event) => ({ statusCode: keepsNoToken(event) }), { passOtherEvents });
    const accepts = (headers) => verifier.accepts(headers).catch(({ status }) => status);

    async function ask(step) {
      if ("headers" in step) return { answer: await accepts(step.headers) };
      if ("longToken" in step) return { answer: await accepts({ [HEADER]: "a".repeat(step.longToken) }) };
      if ("path" in step) return { answer: await request(verifier, step) };
      if ("event" in step)
        return handler(structuredClone(step.event), {}).then(
          (result) => ({ answer: result.statusCode, result }),
          ({ name }) => ({ answer: name === "EventError" ? "throws" : name }),
        );
      if (!("ready" in step)) return {};
      return verifier.ready().then(
        () => ({ ready: true }),
        ({ message }) => ({
          ready: typeof step.ready === "string" && message.match(step.ready) ? step.ready : message,
        }),
      );
    }

    for (const step of steps) {
      const { tokens, ...changes } = Object(step.item);
      if ("item" in step) world.json = tokens ? itemOf(tokens, changes) : step.item;
      if ("table" in step) await world.become(step.table);
      world.time += (step.pass ?? 0) * 1000;
      const askedAt = world.time;
      const outcome = await world.answer(ask(step));
      const { reads, attempts, time } = world;
      const seen = {
        answer: undefined,
        ...outcome,
        reads,
        attempts,
        waited: (time - askedAt) / 1000,
        logs,
        counts: verifier.counts,
      };
      const expected = Object.keys(seen).filter((key) => key in step);
      expect({ ...step, ...Object.fromEntries(expected.map((key) => [key, seen[key]])) }).toEqual(step);
    }
  },
);
