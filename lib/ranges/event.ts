import * as v from "valibot";
import { EventError } from "../base/errors.ts";
import { flag, isRecord, keys, parseWith } from "../base/schema.ts";
import { commonEventKeys, isScheduledEvent } from "../reconciler/event.ts";

const VALID_EVENTS =
  'Send {"action": …} with one of reconcile, status, pause, resume, fill; ' +
  "EventBridge's scheduled event; or the SNS notification of AmazonIpSpaceChanged.";

export const actionSchema = v.variant(
  "action",
  [
    keys({ action: v.literal("reconcile"), force: v.optional(flag), ...commonEventKeys }),
    // A pause of the sync always stops all of it. The key is taken so that one event can pause both functions.
    keys({ action: v.literal("pause"), all: v.optional(flag), ...commonEventKeys }),
    keys({ action: v.picklist(["status", "resume", "fill"]), ...commonEventKeys }),
  ],
  `is not known. ${VALID_EVENTS}`,
);

/** A publication time in seconds, which AWS writes as text. */
export const syncTokenSchema = v.pipe(
  v.union([v.string(), v.number()]),
  v.transform(String),
  v.regex(/^\d{1,15}$/),
  v.transform(Number),
);

// The message's URL is never read: only the configured one is trusted.
const messageSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ synctoken: syncTokenSchema, md5: v.fallback(v.optional(v.string()), undefined) }),
);

const notificationSchema = v.object({
  Records: v.pipe(v.array(v.object({ Sns: v.object({ Message: v.unknown() }) })), v.minLength(1)),
});

/** What a notification says that the file should be. */
export interface Hint {
  syncToken: number;
  md5: string | undefined;
}

export type SyncRequest = v.InferOutput<typeof actionSchema> & { force?: boolean | undefined; hint?: Hint | undefined };

export function parseSyncEvent(event: unknown): SyncRequest {
  if (isRecord(event) && "action" in event) return parseAction(event);
  if (isRecord(event) && (isScheduledEvent(event) || v.safeParse(notificationSchema, event).success)) {
    return { ...parseAction({ action: "reconcile", dryRun: event.dryRun }), hint: newestHint(event) };
  }
  throw new EventError(`This is not an event for sync-ranges. ${VALID_EVENTS}`);
}

const parseAction = (event: unknown) => parseWith(actionSchema, event, "event", EventError);

/** A message that cannot be read still starts a sync, so a change of its format stops nothing. */
function newestHint(event: unknown): Hint | undefined {
  if (!v.is(notificationSchema, event)) return undefined;
  return event.Records.map(({ Sns }) => v.safeParse(messageSchema, Sns.Message))
    .flatMap(({ success, output }) => (success ? { syncToken: output.synctoken, md5: output.md5 } : []))
    .sort((a, b) => b.syncToken - a.syncToken)[0];
}
