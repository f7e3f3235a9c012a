import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { ROOT } from "../../infra/workspace.ts";
import { until } from "../until.ts";
import { listenersOf, requireLoopback } from "./listening.ts";
import { tether } from "./tether.ts";

export const ACCOUNT = "000000000000";
export const REGION = "us-east-1";

const BIN = join(ROOT, ".venv/ministack/bin");
const INSTALL = "python3 -m venv .venv/ministack && .venv/ministack/bin/pip install -r test/e2e/requirements.txt";

/** With Docker's SDK, MiniStack removes containers as it starts. So it runs only from an environment of its own. */
function requireOwnInstall() {
  if (!existsSync(join(BIN, "ministack"))) throw new Error(`MiniStack is missing. Run: ${INSTALL}`);
  if (spawnSync(join(BIN, "python"), ["-I", "-c", "from docker import from_env"]).status === 0)
    throw new Error(`.venv/ministack has Docker's SDK. Delete the folder, and run: ${INSTALL}`);
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Nothing is inherited but the path, since the functions get this environment too. */
const environment = (home, port) => ({
  PATH: [dirname(process.execPath), process.env.PATH].join(delimiter),
  HOME: home,
  TMPDIR: home,
  AWS_EC2_METADATA_DISABLED: "true",
  // By default it listens on every address, opens more ports, and enforces no policy.
  BIND_HOST: "127.0.0.1",
  GATEWAY_PORT: String(port),
  IOT_MTLS_ENABLED: "0",
  SFTP_ENABLED: "0",
  LAMBDA_EXECUTOR: "local",
  AUTH: "true",
});

/** Starts MiniStack on a free loopback port. `client` makes an SDK client that acts as the account's root. */
export async function startMiniStack() {
  requireOwnInstall();
  const port = await freePort();
  const endpoint = `http://127.0.0.1:${port}`;
  const home = mkdtempSync(join(tmpdir(), "originlock-ministack-"));
  const server = spawn(join(BIN, "ministack"), { cwd: home, env: environment(home, port), stdio: "pipe" });
  const stop = tether(server, home);
  const isRunning = () => server.exitCode === null && server.signalCode === null;
  let log = "";
  for (const stream of [server.stdout, server.stderr]) {
    stream.on("data", (chunk) => {
      log = (log + chunk).slice(-4000);
    });
  }

  try {
    await until("MiniStack listens", () => {
      if (!isRunning()) throw new Error(`MiniStack stopped:\n${log}`);
      return listenersOf(server.pid).length > 0;
    });
    requireLoopback(listenersOf(server.pid), port);
  } catch (error) {
    await stop();
    throw error;
  }

  const credentials = { accessKeyId: "test", secretAccessKey: "test" };
  return {
    port,
    endpoint,
    credentials,
    client: (Client) => new Client({ endpoint, region: REGION, credentials, maxAttempts: 1 }),
    listeners: () => listenersOf(server.pid),
    stop,
  };
}
