import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll } from "vitest";

const children = [];
afterAll(() => Promise.all(children.map((child) => child.kill() && child.ended)));

/** A program that runs until the tests of the file end. `output` has all that it has printed. */
export function start([program, ...argv], { cwd, env }) {
  const child = spawn(program, argv, { cwd, env: { ...process.env, ...env }, stdio: ["ignore", "pipe", "pipe"] });
  const ended = new Promise((resolve) => child.on("close", resolve));
  children.push(Object.assign(child, { output: "", ended }));
  const keep = (text) => Object.assign(child, { output: child.output + text });
  for (const stream of [child.stdout, child.stderr]) stream.on("data", keep);
  return child.on("error", keep);
}

export async function listening(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  return server.unref();
}

/** Starts `argvFor(port)` on a free port, which is also in PORT, and waits until it listens. */
export async function startServer(argvFor, { cwd, env }) {
  const spare = await listening();
  const { port } = spare.address();
  await once(spare.close(), "close");
  const child = start(argvFor(port), { cwd, env: { ...env, PORT: port } });
  const isUp = () =>
    once(connect(port, "127.0.0.1").end().resume(), "connect").then(
      () => true,
      () => false,
    );
  while (!(await isUp())) {
    if (child.exitCode !== null) throw new Error(`${child.spawnargs.join(" ")} has stopped:\n${child.output}`);
    await sleep(50);
  }
  return Object.assign(child, { port });
}
