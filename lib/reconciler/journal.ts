import * as v from "valibot";
import { ConflictError, ResourceError } from "../base/errors.ts";
import { isRecord } from "../base/schema.ts";
import type { Invocation } from "./invocation.ts";

export interface JournalFormat<Journal extends { format: number }> {
  schema: v.GenericSchema<unknown, Journal>;
  empty(): Journal;
}

/** A function's journal as read from the table. Saving fails if anyone else has saved since. */
export class JournalStore<Journal extends { format: number }> {
  private constructor(
    private readonly invocation: Invocation,
    readonly loaded: Journal,
    private json: string | undefined,
    private revision: string | undefined,
  ) {}

  static async open<Journal extends { format: number }>(invocation: Invocation, format: JournalFormat<Journal>) {
    const item = await invocation.table.getDocument(keyOf(invocation));
    const journal = item ? parse(invocation, format, item.json) : format.empty();
    return new JournalStore(invocation, journal, item && canonical(journal), item?.revision);
  }

  async save(journal: Journal): Promise<void> {
    const json = canonical(journal);
    if (json === this.json) return;
    const revision = this.invocation.runtime.randomHex(8);
    if (!(await this.invocation.table.putDocument(keyOf(this.invocation), json, revision, this.revision))) {
      throw new ConflictError("Another invocation wrote the journal. If this repeats, raise leaseSeconds.");
    }
    this.json = json;
    this.revision = revision;
  }
}

const keyOf = ({ name }: Invocation) => `${name}#journal`;

/** Keys in order, so that an unchanged journal is never written again. */
const canonical = (journal: unknown): string =>
  JSON.stringify(journal, (_key, value: unknown) =>
    isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value,
  );

function parse<Journal extends { format: number }>(
  invocation: Invocation,
  format: JournalFormat<Journal>,
  json: string,
) {
  const where = `The journal (item ${keyOf(invocation)} of table ${invocation.table.name})`;
  const stored = v.safeParse(v.pipe(v.string(), v.parseJson(), v.looseObject({ format: v.number() })), json);
  if (stored.success && stored.output.format > format.empty().format) {
    throw new ResourceError(`${where} has format ${stored.output.format}, from a later release. Deploy that release.`);
  }
  const journal = v.safeParse(format.schema, stored.output);
  if (journal.success) return journal.output;
  throw new ResourceError(`${where} is damaged. Delete the item; the next reconcile starts a new one.`);
}
