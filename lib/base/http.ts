import http from "node:http";
import https from "node:https";

/** The part of a `Response` that we use. The body must be read to its end, or cancelled. */
export interface Answer {
  status: number;
  headers: { get(name: string): string | null };
  body: (AsyncIterable<Uint8Array> & { cancel(): Promise<void> }) | null;
}

export type Fetch = (url: string, init: { signal: AbortSignal; headers?: Record<string, string> }) => Promise<Answer>;

/**
 * One GET. It follows no redirect, which could lead anywhere, plain HTTP included.
 * Node's own `fetch` cannot set `host` (and with it the TLS name), and costs a sync some 30 MB.
 */
export const httpGet: Fetch = (url, { signal, headers }) =>
  new Promise((resolve, reject) => {
    const transport = new URL(url).protocol === "https:" ? https : http;
    const request = transport.get(url, { headers, signal, agent: false }, (response) =>
      resolve({
        status: response.statusCode ?? 0,
        headers: { get: (name) => response.headers[name]?.toString() ?? null },
        body: Object.assign(response, { cancel: async () => void response.destroy() }),
      }),
    );
    request.on("error", reject);
  });
