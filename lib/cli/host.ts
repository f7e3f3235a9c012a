import { createInterface } from "node:readline/promises";
import { type Runtime, systemRuntime } from "../reconciler/runtime.ts";
import { EXIT } from "./exit.ts";

export interface Output {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
}

/** Everything that the command takes from its process. */
export interface Host {
  runtime: Runtime;
  stdout: Output;
  stderr: Output;
  /** Undefined when there is no terminal to ask at. */
  ask: ((question: string) => Promise<string>) | undefined;
  /** Resolves at the next Ctrl-C, or one of these signals, which then does not end the process. */
  interruption(signals?: NodeJS.Signals[]): Promise<void>;
}

async function ask(question: string): Promise<string> {
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => prompt.once("close", () => resolve("")));
  try {
    return await Promise.race([prompt.question(question).catch(() => ""), closed]);
  } finally {
    prompt.close();
  }
}

export function processHost(): Host {
  // A reader such as head may leave early. That must not stop a rotation's follow-up or change the exit code.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE") return;
    process.stderr.write(`error: The output could not be written (${error.code}).\n`);
    process.exit(EXIT.failed);
  });
  return {
    runtime: systemRuntime(),
    stdout: process.stdout,
    stderr: process.stderr,
    ask: process.stdin.isTTY ? ask : undefined,
    interruption: (signals = ["SIGINT"]) =>
      new Promise((resolve) => {
        for (const signal of signals) process.once(signal, () => resolve());
      }),
  };
}
