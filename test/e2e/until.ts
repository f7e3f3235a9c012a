import { setTimeout as sleep } from "node:timers/promises";

// Only a hang reaches this, however loaded the machine.
const PATIENCE = 120_000;

/** Asks until the answer is truthy, and returns it. */
export async function until(what, ask) {
  const deadline = Date.now() + PATIENCE;
  while (Date.now() < deadline) {
    const answer = await ask();
    if (answer) return answer;
    await sleep(100);
  }
  throw new Error(`Gave up waiting until ${what}`);
}
