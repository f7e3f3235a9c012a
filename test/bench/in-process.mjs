// Runs in a process of its own, so that its CPU time and memory are those of the work alone.
import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";

const { name, event, file, runs } = JSON.parse(process.argv[2]);

async function prepare() {
  if (file) {
    const text = readFileSync(file, "utf8");
    return () => JSON.parse(text);
  }
  const { handler } = await import(resolve(`dist/${name}/index.mjs`));
  return () => handler(event, { awsRequestId: "bench", getRemainingTimeInMillis: () => 900_000 });
}

const work = await prepare();
const milliseconds = [];
for (let run = 0; run < runs; run++) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  milliseconds.push((user + system) / 1000);
}
// On Linux, maxRSS starts from that of the process that started this one.
const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
const kilobytes = Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
console.log(JSON.stringify({ milliseconds, megabytes: kilobytes / 1024 }));
