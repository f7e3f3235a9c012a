import type { Verifier } from "./api.ts";
import { Checker } from "./checker.ts";
import type { Source } from "./copies.ts";
import { Door } from "./door.ts";
import { fetchGuard } from "./fetch.ts";
import { soleValue } from "./headers.ts";
import { lambdaWrapper } from "./lambda.ts";
import { nodeMiddleware } from "./node.ts";
import type { Settings } from "./options.ts";

export function verifierOf(settings: Settings, source: Source): Verifier {
  const checker = new Checker(settings, source);
  const door = new Door(checker, settings.exemptPaths);
  return {
    accepts: async (headers) => checker.check((name) => soleValue(headers, name)),
    middleware: nodeMiddleware(door),
    guard: fetchGuard(door),
    wrap: lambdaWrapper(door),
    counts: checker.counts,
  };
}
