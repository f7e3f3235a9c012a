import { systemRuntime } from "../../lib/reconciler/runtime.ts";
import { createHandler } from "../../lib/rotation/run.ts";

export { createHandler };

export const handler = createHandler(systemRuntime());
