import type { Result } from "../../reconciler/result.ts";
import type { Context } from "../context.ts";
import { EXIT } from "../exit.ts";
import type { Answers } from "../functions/functions.ts";
import { explain } from "./explain.ts";

export const exitCodeOf = ({ status }: Result): number => (status === "held" ? EXIT.attention : EXIT.ok);

/** Prints the JSON, if that was asked for, and each function's failure. */
export function concludeAnswers({ out, err, options }: Context, answers: Answers): number {
  const entries = Object.entries(answers);
  const plain = (answer: Result | Error) =>
    answer instanceof Error ? { error: { name: answer.name, message: explain(answer) } } : answer;
  if (options.json) out.json(Object.fromEntries(entries.map(([name, answer]) => [name, plain(answer)])));
  const codes = entries.map(([name, answer]) => {
    if (!(answer instanceof Error)) return exitCodeOf(answer);
    err.line(`${name}: ${explain(answer)}`, { label: "error: ", colour: "red" });
    return EXIT.failed;
  });
  return codes.includes(EXIT.failed) ? EXIT.failed : Math.max(...codes);
}
