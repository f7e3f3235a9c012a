import type { FunctionName } from "../../reconciler/result.ts";
import type { Context } from "../context.ts";
import { callEach } from "../functions/functions.ts";
import { openFunctions } from "../functions/open.ts";
import { concludeAnswers } from "../terminal/answers.ts";
import { showRefusals } from "../terminal/refusal.ts";

const MEANING = {
  pause: 'is paused, until "originlock resume". An alarm goes off after a day.',
  resume: "is not paused. Its next reconcile repairs what has changed.",
};

export async function setPause(
  context: Context<{ only?: FunctionName; all?: boolean }>,
  action: "pause" | "resume",
): Promise<number> {
  const { out, options } = context;
  const answers = await callEach(await openFunctions(context), { action, all: options.all }, options.only);
  const rotation = answers.rotate instanceof Error ? undefined : answers.rotate;
  if (!options.json) showRefusals(out, rotation?.findings);
  for (const [name, answer] of Object.entries(answers)) {
    if (!options.json && !(answer instanceof Error)) out.line(`${name} ${MEANING[action]}`);
  }
  if (!options.json && options.all && rotation) {
    out.line("An emergency is stopped too. Its leaked token stays revoked, and works wherever a gate still admits it.");
  }
  return concludeAnswers(context, answers);
}
