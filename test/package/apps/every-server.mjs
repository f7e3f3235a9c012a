import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";

const tls = { key: readFileSync("key.pem"), cert: readFileSync("cert.pem") };
const echo = (request, response) => response.end(JSON.stringify([request.headers, request.rawHeaders]));
const servers = {
  http: http.createServer(echo),
  https: https.createServer(tls, echo),
  h2c: http2.createServer(echo),
  h2: http2.createSecureServer({ ...tls, allowHTTP1: true }, echo),
};
await Promise.all(Object.values(servers).map((server) => once(server.listen(0, "127.0.0.1"), "listening")));
console.log(
  JSON.stringify(Object.fromEntries(Object.entries(servers).map(([name, one]) => [name, one.address().port]))),
);
