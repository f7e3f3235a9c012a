import { parseSyncEvent } from "../../lib/ranges/event.ts";
import { runSync } from "../../lib/ranges/run.ts";
import { type Runtime, systemRuntime } from "../../lib/reconciler/runtime.ts";
import { serve } from "../../lib/reconciler/serve.ts";

export const createHandler = (runtime: Runtime) => serve("sync-ranges", runtime, parseSyncEvent, runSync);

export const handler = createHandler(systemRuntime());
