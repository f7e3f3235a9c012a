import { cpSync, existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { listening, start, startServer } from "./processes.ts";
import { sh } from "./scratch.ts";

// Real servers on loopback, in processes of their own, that use the installed packages as the manual says to.
// Each answers / with the headers that its application saw, and has a /health.

export const FRAMEWORKS = resolve("test/package/frameworks");
export const PYTHON = resolve(".venv/python/bin");

const PRELOAD = [process.execPath, "--import", "originlock/register"];
const SETTINGS = { ORIGINLOCK_TABLE: "origins", ORIGINLOCK_GATE: "app", ORIGINLOCK_EXEMPT_PATHS: "/health" };
const QUIET = { NEXT_TELEMETRY_DISABLED: "1", NODE_ENV: "production" };

const unpacked = (path, program) => (existsSync(`.venv/${path}`) ? resolve(`.venv/${path}`) : program);

/** In a copy beside the node_modules that has its framework. The application knows nothing of originlock. */
async function build(app, home, command, env = {}) {
  const cwd = join(home, ".built", app);
  rmSync(cwd, { recursive: true, force: true });
  cpSync(join(FRAMEWORKS, app), cwd, { recursive: true });
  const child = start([join(home, "node_modules/.bin", command), "build"], { cwd, env: { ...QUIET, ...env } });
  if ((await child.ended) !== 0)
    throw new Error(`${app} was not built. Run scripts/get-frameworks.sh.\n${child.output}`);
  return cwd;
}

async function nodeServers(project, elsewhere) {
  for (const name of ["express", "hono", "@hono"])
    symlinkSync(resolve("node_modules", name), join(project, "node_modules", name));
  for (const name of ["fastify", "socket.io"])
    symlinkSync(join(FRAMEWORKS, "node_modules", name), join(project, "node_modules", name));
  async function next(home) {
    const built = await build("next", home, "next", { ELSEWHERE: `http://127.0.0.1:${elsewhere}/` });
    return [...PRELOAD, join(home, "node_modules/.bin/next"), "start", built, "--hostname", "127.0.0.1"];
  }
  const commands = {
    express: [...PRELOAD, "express.cjs"],
    fastify: [...PRELOAD, "fastify.mjs"],
    hono: [...PRELOAD, "hono.mjs"],
    next16: await next(FRAMEWORKS),
    next15: await next(join(FRAMEWORKS, "next15")),
    sveltekit: [...PRELOAD, join(await build("sveltekit", FRAMEWORKS, "vite"), "build/index.js")],
    "fastify with protect": [process.execPath, "fastify.mjs", "protect"],
    "fastify with middleware": [process.execPath, "fastify.mjs", "hook"],
    "express with middleware": [process.execPath, "express-middleware.cjs"],
    "express with middleware, under the preload": [...PRELOAD, "express-middleware.cjs"],
    "hono with guard": [process.execPath, "hono.mjs", "guard"],
  };
  const env = { ...SETTINGS, ...QUIET, HOST: "127.0.0.1", ELSEWHERE: `http://127.0.0.1:${elsewhere}/` };
  return Object.entries(commands).map(([name, argv]) => [name, () => argv, env]);
}

async function pythonServers(project) {
  const target = join(project, "site-packages");
  await sh(".", `${PYTHON}/pip`, "install", "--no-deps", "--target", target, "./lib/verify-python");
  const gunicorn =
    (...argv) =>
    (port) => [`${PYTHON}/gunicorn`, `--bind=127.0.0.1:${port}`, "--no-control-socket", "--workers=2", ...argv];
  return Object.entries({
    fastapi: (port) => [
      `${PYTHON}/uvicorn`,
      "fastapi_app:locked",
      "--host=127.0.0.1",
      `--port=${port}`,
      "--lifespan=on",
    ],
    django: gunicorn("django_app:locked"),
    flask: gunicorn("--preload", "--threads=4", "flask_app:locked"),
  }).map(([name, argvFor]) => [name, argvFor, { PYTHONPATH: target, OTEL_SDK_DISABLED: "true" }]);
}

function proxies(project, application, verify) {
  const recipe = (file) =>
    readFileSync(`docs/recipes/${file}`, "utf8")
      .replaceAll(":8080", `:${application}`)
      .replaceAll(":9180", `:${verify}`);
  const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  function nginx(port) {
    writeFileSync(
      join(project, "nginx.conf"),
      `daemon off; master_process off; pid nginx.pid; events {}
       http { access_log off; ${folders.join(" ")} server { listen 127.0.0.1:${port}; ${recipe("nginx.conf")} } }`,
    );
    return [unpacked("nginx/usr/sbin/nginx", "nginx"), "-p", project, "-c", "nginx.conf", "-e", "stderr"];
  }
  function caddy(port) {
    const global = "{\nadmin off\nauto_https off\n}";
    writeFileSync(join(project, "Caddyfile"), `${global}\n:${port} {\nbind 127.0.0.1\n${recipe("Caddyfile")}}\n`);
    return [unpacked("caddy/usr/bin/caddy", "caddy"), "run", "--config", "Caddyfile"];
  }
  return [
    ["nginx", nginx],
    ["caddy", caddy, { XDG_CONFIG_HOME: project, XDG_DATA_HOME: project }],
  ];
}

export async function startOrigins(project) {
  cpSync("test/package/apps", project, { recursive: true });
  const echo = await listening((request, response) => response.end(JSON.stringify([request.url, request.rawHeaders])));
  const flags = "--table origins --gate proxy --health-path /health".split(" ");
  const verify = await startServer(
    (port) => ["node_modules/.bin/originlock", "verify", ...flags, "--listen", `127.0.0.1:${port}`],
    { cwd: project },
  );
  const { port } = echo.address();
  const all = [
    ...(await nodeServers(project, port)),
    ...(await pythonServers(project)),
    ...proxies(project, port, verify.port),
  ];
  const servers = {};
  for (const [name, argvFor, env] of all) servers[name] = await startServer(argvFor, { cwd: project, env });
  return { servers, verify };
}
