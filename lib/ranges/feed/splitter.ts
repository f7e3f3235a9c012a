import { FeedError } from "./feed-error.ts";

const code = (character: string) => character.charCodeAt(0);
const [QUOTE, BACKSLASH, COMMA, SPACE] = [code('"'), code("\\"), code(","), code(" ")];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [code("["), code("]"), code("{"), code("}")];
/** The file, a list in it, and an entry. */
const DEEPEST = 3;
const LONGEST_STRING = 100;
export const CHUNK = 64 * 1024;
const BATCH = 32 * 1024;
const LARGEST_PIECE = 1024 * 1024;

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // A download that was cut short is unreadable too, so this is worth another try.
    throw new FeedError(text.trim() ? "it is not valid JSON" : "it is empty", true);
  }
}

/**
 * Reads JSON of any size in little memory, by handing it to `JSON.parse` in pieces: the lists at its top level go to
 * `onItems` in batches. A string too long to be a name or a range, and whatever lies deeper than an entry, is emptied.
 * A tokenizer written in JavaScript would take longer than a small function's download may.
 */
export class Splitter {
  readonly #kept = Buffer.allocUnsafe(LARGEST_PIECE + 2 * CHUNK);
  #length = 0;
  #depth = 0;
  /** Where the open string's contents start in `#kept`, or -1. */
  #stringAt = -1;
  #stringLength = 0;
  #isEscaped = false;
  /** Where the contents of the open top-level list or object start. */
  #batchAt = 0;
  /** The last string at the top level, which before a list is its key. */
  #key = "";
  #followsComma = false;
  #hasOverflowed = false;

  constructor(private readonly onItems: (key: string, items: unknown[]) => void) {}

  /** Takes at most `CHUNK` bytes. */
  add(chunk: Uint8Array): void {
    this.#hasOverflowed ||= this.#length + chunk.length > this.#kept.length;
    if (this.#hasOverflowed) return;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] as number;
      if (this.#stringAt >= 0) this.#inString(byte);
      else this.#outsideString(byte);
    }
  }

  /** The document, with its top-level lists and objects empty. */
  end(): unknown {
    if (this.#hasOverflowed) throw new FeedError("it is not valid JSON, or has an entry of 1 MB or more");
    // The decoder drops a byte order mark.
    return parse(new TextDecoder().decode(this.#kept.subarray(0, this.#length)));
  }

  #keep(byte: number): void {
    if (this.#depth <= DEEPEST) this.#kept[this.#length++] = byte;
  }

  #inString(byte: number): void {
    if (byte === QUOTE && !this.#isEscaped) {
      if (this.#stringLength > LONGEST_STRING) this.#length = this.#stringAt;
      if (this.#depth === 1) this.#key = this.#text(this.#stringAt);
      this.#stringAt = -1;
      this.#keep(byte);
    } else if (++this.#stringLength <= LONGEST_STRING) this.#keep(byte);
    this.#isEscaped = byte === BACKSLASH && !this.#isEscaped;
  }

  #outsideString(byte: number): void {
    if (byte === SPACE || byte === 10 || byte === 13 || byte === 9) {
      if (this.#kept[this.#length - 1] !== SPACE) this.#keep(SPACE);
    } else if (byte === QUOTE) {
      this.#keep(byte);
      this.#stringAt = this.#length;
      this.#stringLength = 0;
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      this.#keep(byte);
      if (++this.#depth === 2) this.#batchAt = this.#length;
    } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      if (this.#depth === 2) this.#flush(false);
      this.#depth--;
      this.#keep(byte);
    } else if (byte === COMMA && this.#depth === 2 && this.#length - this.#batchAt > BATCH) this.#flush(true);
    else this.#keep(byte);
  }

  #text(from: number): string {
    return this.#kept.toString("utf8", from, this.#length);
  }

  #flush(isAtComma: boolean): void {
    const text = this.#text(this.#batchAt);
    // An empty batch after a comma would hide that nothing follows it.
    const contents = this.#followsComma && !text.trim() ? "," : text;
    const batch = parse(this.#kept[this.#batchAt - 1] === OPEN_LIST ? `[${contents}]` : `{${contents}}`);
    if (Array.isArray(batch)) this.onItems(this.#key, batch);
    this.#length = this.#batchAt;
    this.#followsComma = isAtComma;
  }
}
