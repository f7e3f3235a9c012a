import { SECOND } from "../base/clock.ts";
import { OutOfTimeError } from "../base/errors.ts";
import { converge } from "./converge.ts";
import type { Invocation } from "./invocation.ts";
import { type CommonJournal, type JournalFormat, OpenJournal } from "./journal.ts";
import type { LeaseTerms } from "./lease.ts";

/**
 * Pauses or resumes, and returns the journal as stored. It reads no resource, so that it works while one is broken.
 * It takes the lease, so no write follows its return.
 */
export async function setPause<Journal extends CommonJournal>(
  invocation: Invocation,
  format: JournalFormat<Journal>,
  terms: LeaseTerms,
  action: "pause" | "resume",
  changeMore: (draft: Journal, now: number) => void = () => {},
): Promise<Journal> {
  let stored: Journal | undefined;
  await converge(
    invocation,
    () => terms,
    async () => {
      const journal = await OpenJournal.open(invocation, format);
      const { state } = journal;
      const now = invocation.clock.now();
      if ((action === "pause") !== (state.pausedSince !== undefined)) {
        state.pausedSince = action === "pause" ? now : undefined;
        format.notePause(state, now, `${action}d`);
      }
      changeMore(state, now);
      await journal.save();
      stored = state;
      return { go: "stop" };
    },
  );
  if (!stored) throw new OutOfTimeError(`Another invocation held the lease throughout. Send ${action} again.`);
  return stored;
}

export const pausedSeconds = ({ pausedSince }: CommonJournal, now: number): number =>
  pausedSince === undefined ? 0 : (now - pausedSince) / SECOND;
