import { createHandler } from "../../lib/ranges/run.ts";
import { systemRuntime } from "../../lib/reconciler/runtime.ts";

export { createHandler };

export const handler = createHandler(systemRuntime());
