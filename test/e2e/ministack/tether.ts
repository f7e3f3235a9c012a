import { spawn } from "node:child_process";
import { once } from "node:events";

// A gentler signal would wait for running functions.
const CLEAN_UP = 'read -r _; kill -KILL $(pgrep -P "$1") "$1"; rm -rf "$2"';

/**
 * Ends `server` and its children, and removes `folder`, when the returned function is called or this process dies.
 * A test that times out is killed with no chance to clean up, so a shell waits for its end of a pipe to close.
 */
export function tether(server, folder) {
  const shell = spawn("sh", ["-c", CLEAN_UP, "sh", String(server.pid), folder], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  const cleanedUp = once(shell, "exit");
  // Its id must not be signalled later, when it may be another's.
  server.once("exit", () => shell.stdin.end());
  return async () => {
    shell.stdin.end();
    await cleanedUp;
  };
}
