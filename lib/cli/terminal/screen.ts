import type { Host, Output } from "../host.ts";

const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };
export type Colour = keyof typeof COLOURS;

const WIDEST = 100;
const NARROWEST = 40;
// Control characters, and those that hide text or turn it around.
const UNSAFE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

const escaped = (character: string) =>
  character
    .split("")
    .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .join("");

/** Text that cannot move the cursor, start a line or change colour. */
export const printable = (text: string): string => text.replace(UNSAFE, escaped);

export interface Style {
  /** Printed before the first line; later lines are indented as far. */
  label?: string;
  /** Of the label, or of the text when there is none. */
  colour?: Colour | undefined;
}

/** One output stream. All text passes through `printable`. A terminal gets colour and wrapping; a pipe gets neither. */
export class Screen {
  readonly #isLive: boolean;
  readonly #hasColour: boolean;
  #hasTicker = false;

  constructor(
    private readonly output: Output,
    env: Host["runtime"]["env"],
  ) {
    this.#isLive = output.isTTY === true && env.TERM !== "dumb";
    this.#hasColour = this.#isLive && !env.NO_COLOR;
  }

  get #width(): number {
    return this.output.isTTY ? Math.max(NARROWEST, Math.min(this.output.columns || 80, WIDEST)) : Infinity;
  }

  line(text = "", { label = "", colour }: Style = {}): void {
    const safeLabel = printable(label);
    const [first = "", ...rest] = wrap(printable(text), this.#width - safeLabel.length);
    const paint = (part: string) => (colour && this.#hasColour ? `\x1b[${COLOURS[colour]}m${part}\x1b[0m` : part);
    const lines = label
      ? [paint(safeLabel) + first, ...rest.map((line) => " ".repeat(safeLabel.length) + line)]
      : [first, ...rest].map(paint);
    this.#write(lines);
  }

  /** Lines that are already laid out, or that a program will read. */
  verbatim(lines: string[]): void {
    this.#write(lines.map(printable));
  }

  table(rows: string[][], indent = "  "): void {
    const widthOf = (column: number) => Math.max(...rows.map((row) => printable(row[column] ?? "").length));
    const widths = rows[0]?.map((_, column) => widthOf(column)) ?? [];
    for (const row of rows) {
      const cells = row.slice(0, -1).map((cell, column) => `${printable(cell).padEnd(widths[column] ?? 0)}  `);
      this.line(row.at(-1), { label: indent + cells.join("") });
    }
  }

  json(value: unknown): void {
    // Within a JSON string, printable's escapes mean what they replace.
    this.verbatim(JSON.stringify(value, undefined, 2).split("\n"));
  }

  /** A line that the next output overwrites. Only a terminal shows it. */
  ticker(text: string): void {
    if (!this.#isLive) return;
    this.output.write(`\r\x1b[K${printable(text).slice(0, (this.output.columns || 80) - 1)}`);
    this.#hasTicker = text !== "";
  }

  #write(lines: string[]): void {
    if (this.#hasTicker) this.ticker("");
    this.output.write(lines.map((line) => `${line.trimEnd()}\n`).join(""));
  }
}

/** A word longer than the width, such as an ARN, stays whole so that it can be copied. */
function wrap(text: string, width: number): string[] {
  if (text.length <= width) return [text];
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}
