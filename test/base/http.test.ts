import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { afterAll, expect, test } from "vitest";
import { httpGet } from "../../lib/base/http.ts";

const requests = [];
const server = createServer((request, response) => {
  requests.push([request.url, request.headers.host]);
  if (request.url === "/stalls") response.writeHead(200).write("a part");
  else if (request.url !== "/silent") response.writeHead(302, { location: "/elsewhere" }).end();
}).listen(0, "127.0.0.1");
await once(server, "listening");
const base = `http://127.0.0.1:${server.address().port}`;
afterAll(() => server.close());

test("a request sets its host and follows no redirect", async () => {
  const { status, body } = await httpGet(`${base}/moved`, {
    headers: { host: "www.example.com" },
    signal: new AbortController().signal,
  });
  await body.cancel();
  expect([status, requests]).toEqual([302, [["/moved", "www.example.com"]]]);
});

test("a request stops when its time is up, before the answer or within it", async () => {
  await expect(httpGet(`${base}/silent`, { signal: AbortSignal.timeout(50) })).rejects.toThrow(/abort/i);
  const controller = new AbortController();
  const { body } = await httpGet(`${base}/stalls`, { signal: controller.signal });
  const reading = text(body);
  controller.abort();
  await expect(reading).rejects.toThrow(/abort/i);
});
