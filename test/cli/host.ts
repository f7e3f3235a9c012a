import { run } from "../../lib/cli/program.ts";

/** Runs a command line in this process, and gathers what it prints. */
export async function runCommand(
  argv,
  runtime,
  { terminal = false, ask = undefined, interruption = undefined, onOutput = undefined } = {},
) {
  const printed = { stdout: "", stderr: "" };
  const output = (name) => ({
    write: (text) => {
      printed[name] += text;
      onOutput?.(text);
    },
    isTTY: terminal,
    columns: terminal ? 80 : undefined,
  });
  const code = await run(argv, {
    runtime,
    stdout: output("stdout"),
    stderr: output("stderr"),
    ask,
    interruption: () => interruption ?? new Promise(() => {}),
  });
  return { code, ...printed, json: () => JSON.parse(printed.stdout) };
}
