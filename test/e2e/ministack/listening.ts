import { spawnSync } from "node:child_process";

/** Both commands exit with 1 when they find nothing, so only a failure to start is an error. */
function linesOf(command, ...args) {
  const { stdout, error } = spawnSync(command, args, { encoding: "utf8" });
  if (error) throw new Error(`${command} is needed to see where MiniStack listens: ${error.message}`);
  return stdout.split("\n").filter(Boolean);
}

/** A process and all that descend from it. */
const familyOf = (pid) => [pid, ...linesOf("pgrep", "-P", String(pid)).map(Number).flatMap(familyOf)];

/** Each `address:port` on which a process or its descendants listen, by TCP or UDP. */
export const listenersOf = (pid) =>
  linesOf("lsof", "-nP", "-a", "-p", familyOf(pid).join(), "-i", "-Fn")
    .filter((line) => line.startsWith("n") && !line.includes("->"))
    .map((line) => line.slice(1));

/** The known port must be among them, or an empty list would pass. */
export function requireLoopback(listeners, port) {
  const exposed = listeners.filter((address) => !/^(127\.0\.0\.1|\[::1\]):\d+$/.test(address));
  if (exposed.length > 0) throw new Error(`MiniStack listens beyond loopback, on ${exposed.join(", ")}`);
  if (!listeners.includes(`127.0.0.1:${port}`)) throw new Error(`MiniStack was not seen listening on port ${port}`);
}
