import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { join, resolve } from "node:path";
import { vi } from "vitest";

// Real servers on loopback, in processes of their own, that use the installed package as the manual says to.

const LISTENED = "({ port }) => console.log(port)";
const APPS = {
  "express.cjs": `
    const { createVerifier } = require("originlock/verify");
    const server = require(${JSON.stringify(resolve("node_modules/express"))})()
      .use(createVerifier({ table: "origins", name: "app" }).middleware)
      .use((request, response) => response.json(request.rawHeaders))
      .listen(0, "127.0.0.1", () => console.log(server.address().port));`,
  "hono.mjs": `
    import { createVerifier } from "originlock/verify";
    import { Hono } from ${JSON.stringify(resolve("node_modules/hono/dist/index.js"))};
    import { serve } from ${JSON.stringify(resolve("node_modules/@hono/node-server/dist/index.mjs"))};
    const verifier = createVerifier({ table: "origins", name: "app" });
    const app = new Hono();
    app.use(async (c, next) => (await verifier.guard(c.req.raw)) ?? next());
    app.get("/", (c) => c.json(c.req.header()));
    serve({ fetch: app.fetch, hostname: "127.0.0.1", port: 0 }, ${LISTENED});`,
};

const unpacked = resolve(".venv/nginx/usr/sbin/nginx");

async function listening(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  return server;
}

export async function startOrigins(project) {
  const children = [];
  function start(program, ...argv) {
    const child = spawn(program, argv, { cwd: project, stdio: ["ignore", "pipe", "inherit"] });
    children.push(child);
    return child;
  }
  const portOf = async (child) => /(\d+)\n/.exec(await once(child.stdout, "data"))[1];

  const ports = {};
  for (const [file, code] of Object.entries(APPS)) {
    writeFileSync(join(project, file), code);
    ports[file.split(".")[0]] = await portOf(start(process.execPath, file));
  }

  const verify = start(
    "node_modules/.bin/originlock",
    ..."verify --table origins --gate proxy --listen 127.0.0.1:0".split(" "),
  );
  const app = await listening((request, response) => response.end(JSON.stringify(request.rawHeaders)));
  const spare = await listening();
  ports.nginx = spare.address().port;
  await once(spare.close(), "close");
  const locations = readFileSync("docs/recipes/nginx.conf", "utf8")
    .replace(":8080", `:${app.address().port}`)
    .replace(":9180", `:${await portOf(verify)}`);
  const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  writeFileSync(
    join(project, "nginx.conf"),
    `daemon off; master_process off; pid nginx.pid; events {}
     http { access_log off; ${folders.join(" ")} server { listen 127.0.0.1:${ports.nginx}; ${locations} } }`,
  );
  start(existsSync(unpacked) ? unpacked : "nginx", "-p", project, "-c", "nginx.conf", "-e", "stderr");
  await vi.waitFor(() => once(connect(ports.nginx, "127.0.0.1").end(), "connect"), 10_000);

  function stop() {
    for (const child of children) child.kill();
    app.close().closeAllConnections();
  }
  return { ports, verify, stop };
}
