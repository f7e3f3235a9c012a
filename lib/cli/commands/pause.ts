import type { FunctionName } from "../../reconciler/result.ts";
import { concludeAnswers } from "../answers.ts";
import type { Context } from "../context.ts";
import { callEach } from "../functions.ts";
import { openFunctions } from "../open-functions.ts";

const MEANING = {
  pause: 'is paused, until "originlock resume". An alarm goes off after a day.',
  resume: "is not paused. Its next reconcile repairs what has changed.",
};

export async function setPause(context: Context<{ only?: FunctionName }>, action: "pause" | "resume"): Promise<number> {
  const { out, options } = context;
  const answers = await callEach(await openFunctions(context), { action }, options.only);
  for (const [name, answer] of Object.entries(answers)) {
    if (!options.json && !(answer instanceof Error)) out.line(`${name} ${MEANING[action]}`);
  }
  return concludeAnswers(context, answers);
}
