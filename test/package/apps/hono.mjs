import { serve } from "@hono/node-server";
import { Hono } from "hono";
import { createVerifier } from "originlock/verify";

const app = new Hono();
const verifier = createVerifier({ table: "origins", name: "app", exemptPaths: ["/health"] });
if (process.argv[2] === "guard") app.use(async (c, next) => (await verifier.guard(c.req.raw)) ?? next());
app.get("*", (c) => c.json(c.req.header()));
serve({ fetch: app.fetch, hostname: "127.0.0.1", port: Number(process.env.PORT) });
