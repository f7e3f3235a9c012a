import { type Runtime, systemRuntime } from "../../lib/reconciler/runtime.ts";
import { serve } from "../../lib/reconciler/serve.ts";
import { parseRotationEvent } from "../../lib/rotation/event.ts";
import { runRotation } from "../../lib/rotation/run.ts";

export const createHandler = (runtime: Runtime) => serve("rotate", runtime, parseRotationEvent, runRotation);

export const handler = createHandler(systemRuntime());
