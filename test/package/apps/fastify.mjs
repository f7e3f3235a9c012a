import Fastify from "fastify";
import { createVerifier } from "originlock/verify";

const app = Fastify();
const verifier = createVerifier({ table: "origins", name: "app", exemptPaths: ["/health"] });
if (process.argv[2] === "hook") app.addHook("onRequest", verifier.middleware);
if (process.argv[2] === "protect") {
  verifier.protect(app.server);
  await verifier.ready();
}
app.get("*", (request) => [request.headers, request.raw.rawHeaders]);
await app.listen({ host: "127.0.0.1", port: Number(process.env.PORT) });
