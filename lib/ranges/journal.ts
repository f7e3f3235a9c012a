import { deflateSync, inflateSync } from "node:zlib";
import * as v from "valibot";
import { HOUR, SECOND } from "../base/clock.ts";
import type { JournalFormat } from "../reconciler/journal.ts";
import { memorySchema } from "./plan/memory.ts";

const HISTORY_LENGTH = 20;
const LONGEST_DETAIL = 400;
// DynamoDB holds 400 KB in an item. Targets repeat the same ranges, so their memories compress well.
const LARGEST_PLAIN = 100_000;

const memories = v.record(v.string(), memorySchema);
const packed = v.pipe(
  v.string(),
  v.rawTransform(({ dataset, addIssue, NEVER }) => {
    try {
      return inflateSync(Buffer.from(dataset.value, "base64")).toString();
    } catch {
      addIssue();
      return NEVER;
    }
  }),
  v.parseJson(),
  memories,
);

const journalSchema = v.object({
  format: v.literal(1),
  /** Of the newest file that was accepted. */
  syncToken: v.optional(v.number()),
  lastSuccessAt: v.optional(v.number()),
  pausedSince: v.optional(v.number()),
  /** By the id of a group, IP set or prefix list. Stored deflated, in base64, when large. */
  resources: v.union([memories, packed]),
  history: v.array(v.object({ at: v.number(), event: v.string(), detail: v.string() })),
});

export type Journal = v.InferOutput<typeof journalSchema>;

export const journalFormat: JournalFormat<Journal> = {
  schema: journalSchema,
  empty: () => ({ format: 1, resources: {}, history: [] }),
  pack,
  notePause: (draft, at, event) => note(draft, at, event, "by the operator"),
};

/** A syncToken is a time of publication. One from the future would make every real file look old. */
export const isFromTheFuture = (syncToken: number, now: number): boolean => syncToken * SECOND > now + HOUR;

/** Release 0.1.0 stored any syncToken. */
export const newestSyncToken = ({ syncToken }: Journal, now: number): number | undefined =>
  syncToken !== undefined && isFromTheFuture(syncToken, now) ? undefined : syncToken;

/** An entry that repeats the last one is left out, so a lasting failure does not push out the rest. */
export function note(draft: Journal, at: number, event: string, text: string): void {
  const detail = text.slice(0, LONGEST_DETAIL);
  const last = draft.history.at(-1);
  if (last?.event === event && last.detail === detail) return;
  draft.history = [...draft.history, { at, event, detail }].slice(-HISTORY_LENGTH);
}

function pack(journal: Journal): v.InferInput<typeof journalSchema> {
  const json = JSON.stringify(journal.resources);
  return json.length > LARGEST_PLAIN ? { ...journal, resources: deflateSync(json).toString("base64") } : journal;
}
