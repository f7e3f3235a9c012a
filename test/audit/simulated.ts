import { HOUR } from "../../lib/base/clock.ts";
import { runCommand } from "../cli/host.ts";
import { requireAllowed } from "./policy.ts";

/** Runs the command's audit against the simulator, in virtual time. */
export async function auditOn(simulator, argv, options = {}) {
  let begin = () => {};
  const begun = new Promise((resolve) => {
    begin = resolve;
  });
  const command = simulator.deploy("audit", ({ clock, ...runtime }) => () => {
    const timeout = (duration) => begin() ?? clock.timeout(duration);
    return runCommand(
      ["audit", ...argv],
      { ...runtime, clock: { now: () => clock.now(), sleep: (duration) => clock.sleep(duration), timeout } },
      options,
    );
  });
  command.timeout = HOUR;
  const from = simulator.gateway.calls.length;
  const result = command.start();
  // Virtual time would race ahead of the loading of the command's code.
  await Promise.race([begun, result]);
  const printed = await simulator.clock.run(result);
  requireAllowed(simulator.gateway.calls.slice(from).map(({ action }) => action));
  return printed;
}
