import * as v from "valibot";
import { ConflictError, ResourceError } from "../base/errors.ts";
import { isRecord } from "../base/schema.ts";
import type { Invocation } from "./invocation.ts";

/** What both functions' journals hold. */
export interface CommonJournal {
  format: number;
  pausedSince?: number | undefined;
}

export interface JournalFormat<Journal extends CommonJournal> {
  schema: v.GenericSchema<unknown, Journal>;
  empty(): Journal;
  /** The form to store, where that differs. `schema` reads it back. */
  pack?(journal: Journal): unknown;
  /** Adds a pause, or its end, to the history. */
  notePause(draft: Journal, at: number, event: "paused" | "resumed"): void;
}

/** A function's journal as read from the table. Saves take turns, and fail if anyone else has saved since. */
export class OpenJournal<Journal extends CommonJournal> {
  #saving: Promise<unknown> = Promise.resolve();

  private constructor(
    private readonly invocation: Invocation,
    private readonly format: JournalFormat<Journal>,
    public state: Journal,
    private stored: { json: string; revision: string | undefined } | undefined,
  ) {}

  static async open<Journal extends CommonJournal>(invocation: Invocation, format: JournalFormat<Journal>) {
    const item = await invocation.table.getDocument(keyOf(invocation));
    const journal = item ? parse(invocation, format, item.json) : format.empty();
    return new OpenJournal(invocation, format, journal, item && { ...item, json: canonical(journal) });
  }

  save(journal: Journal = this.state): Promise<void> {
    this.state = journal;
    const saved = this.#saving.then(() => this.#put());
    this.#saving = saved.catch(() => {});
    return saved;
  }

  async #put(): Promise<void> {
    const { invocation, format, state, stored } = this;
    const json = canonical(format.pack?.(state) ?? state);
    if (json === stored?.json) return;
    const revision = invocation.runtime.randomHex(8);
    if (!(await invocation.table.putDocument(keyOf(invocation), json, revision, stored?.revision))) {
      throw new ConflictError("Another invocation wrote the journal. If this repeats, raise leaseSeconds.");
    }
    this.stored = { json, revision };
  }
}

const keyOf = ({ name }: Invocation) => `${name}#journal`;

/** Keys in order, so that an unchanged journal is never written again. */
const canonical = (journal: unknown): string =>
  JSON.stringify(journal, (_key, value: unknown) =>
    isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value,
  );

function parse<Journal extends CommonJournal>(invocation: Invocation, format: JournalFormat<Journal>, json: string) {
  const where = `The journal (item ${keyOf(invocation)} of table ${invocation.table.name})`;
  const stored = v.safeParse(v.pipe(v.string(), v.parseJson(), v.looseObject({ format: v.number() })), json);
  if (stored.success && stored.output.format > format.empty().format) {
    throw new ResourceError(`${where} has format ${stored.output.format}, from a later release. Deploy that release.`);
  }
  const journal = v.safeParse(format.schema, stored.output);
  if (journal.success) return journal.output;
  throw new ResourceError(`${where} is damaged. Delete the item; the next reconcile starts a new one.`);
}
