// The same application under the preload and without it, in one process so that both have its luck.
import { once } from "node:events";
import { createServer, Server } from "node:http";
import express from "express";

const { emit, listenerCount } = Server.prototype;
await import("../../dist/register.mjs");

const servers = [{}, { emit, listenerCount }].map((methods) => {
  const app = express().get("/", (_, response) => response.json({ hello: "world" }));
  return Object.assign(createServer(app), methods).listen(0, "127.0.0.1");
});
await Promise.all(servers.map((server) => once(server, "listening")));
const ports = servers.map((server) => server.address().port);
const statuses = await Promise.all(ports.map(async (port) => (await fetch(`http://127.0.0.1:${port}`)).status));
if (`${statuses}` !== "403,200") throw new Error(`Only the first should check, but a stranger got ${statuses}.`);
process.send(ports);
