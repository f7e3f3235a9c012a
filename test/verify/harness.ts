import { digestOf } from "../../lib/simulator/traffic/verifier.ts";
import { checkOptions } from "../../lib/verify/options.ts";
import { verifierOf } from "../../lib/verify/verifier.ts";

export const HEADER = "x-origin-token";
export const OLD = "the0old0token";
export const NEW = "the0new0token";

export const itemOf = (tokens, more = {}) =>
  JSON.stringify({
    format: 1,
    headerName: "X-Origin-Token",
    mode: "block",
    maxAgeSeconds: 30,
    sha256: tokens.map(digestOf),
    ...more,
  });

/** A verifier on a table and a clock that the test moves. An error as the table's `json` fails the read. */
export function setUp(json = itemOf([OLD]), options = {}) {
  const table = { json, reads: 0, now: 1_000_000, delay: undefined };
  const logs = [];
  const settings = checkOptions({
    table: "originlock",
    name: "app",
    log: (line) => logs.push(JSON.parse(line)),
    ...options,
  });
  const verifier = verifierOf(settings, {
    now: () => table.now,
    async read() {
      table.reads++;
      const { json } = table;
      await table.delay;
      if (json instanceof Error) throw json;
      return json ?? undefined;
    },
  });
  return {
    table,
    logs,
    verifier,
    ask: (token) => verifier.accepts({ [HEADER]: token }).catch(({ status }) => status),
    pass(seconds) {
      table.now += seconds * 1000;
    },
    /** Reads from now on hang, until the function that this returns is called. */
    hang() {
      let release = () => {};
      table.delay = new Promise((resolve) => {
        release = resolve;
      });
      return () => {
        table.delay = undefined;
        release();
      };
    },
  };
}
