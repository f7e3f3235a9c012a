// The same application with the middleware and without, in one process so that both have its luck.
import { once } from "node:events";
import express from "express";
import { createVerifier } from "../../dist/verify.mjs";

const apps = [express().use(createVerifier({ table: "originlock", name: "app" }).middleware), express()];
const servers = apps.map((app) =>
  app.get("/", (_, response) => response.json({ hello: "world" })).listen(0, "127.0.0.1"),
);
await Promise.all(servers.map((server) => once(server, "listening")));
process.send(servers.map((server) => server.address().port));
