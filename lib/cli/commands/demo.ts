import type { Context } from "../context.ts";
import { runDemo } from "../demo/demo.ts";
import { renderDemo } from "../demo/render.ts";
import { EXIT } from "../exit.ts";

export async function demo({ out, options }: Context<{ feed?: string }>): Promise<number> {
  const run = await runDemo(options.feed === undefined ? {} : { feedFile: options.feed });
  if (options.json) out.json(run);
  else out.verbatim(renderDemo(run));
  return run.requests.refused > 0 ? EXIT.failed : EXIT.ok;
}
