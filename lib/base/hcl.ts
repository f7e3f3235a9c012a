/** An `expression` is written as it is, so it never holds outside text. */
type Value = string | number | boolean | Value[] | { expression: string } | { [key: string]: Value };

/** A comment, or an argument; one without a value is left out. */
export type Entry = string | [name: string, value: Value | undefined];

const UNSAFE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;
const hex = (character: string) => `\\U${(character.codePointAt(0) ?? 0).toString(16).padStart(8, "0")}`;

export const commentOf = (text: string): string => `# ${text.replace(UNSAFE, " ")}`;

/** A string that Terraform reads as text, whatever quotes or templates it holds. */
export function quoted(text: string): string {
  // Doubling the sign, as in $${, goes wrong after another sign; an escaped brace cannot.
  return `"${text
    .replace(/["\\]/g, "\\$&")
    .replace(/(?<=[$%])\{/g, hex)
    .replace(UNSAFE, hex)}"`;
}

const indented = (lines: string[]) => lines.map((line) => line && `  ${line}`);

function linesOf(value: Value): string[] {
  if (typeof value !== "object") return [typeof value === "string" ? quoted(value) : String(value)];
  if (Array.isArray(value)) {
    const items = value.flatMap(linesOf);
    return value.some((item) => typeof item === "object")
      ? ["[", ...indented(items.map((item) => `${item},`)), "]"]
      : [`[${items.join(", ")}]`];
  }
  if ("expression" in value) return [String(value.expression)];
  const pairs = Object.entries(value).map(([key, inner]) => `${key} = ${linesOf(inner).join(" ")}`);
  return [pairs.length > 0 ? `{ ${pairs.join(", ")} }` : "{}"];
}

/** One argument, on one line, whose value is a list of one entry. */
export const entryOf = (name: string, entry: Record<string, Value | undefined>): string =>
  `${name} = [${linesOf(Object.fromEntries(Object.entries(entry).flatMap(([key, value]) => (value === undefined ? [] : [[key, value]]))))}]`;

/** A block laid out as `terraform fmt` would. A comment starts a paragraph. */
export function blockOf(header: string, entries: Entry[]): string[] {
  const rows = entries.flatMap((entry) => {
    if (typeof entry === "string") return { name: "", lines: [commentOf(entry)] };
    return entry[1] === undefined ? [] : { name: entry[0], lines: linesOf(entry[1]) };
  });
  const isAligned = (index: number) => Boolean(rows[index]?.name) && rows[index]?.lines.length === 1;
  const widthAt = (index: number, step: number): number =>
    isAligned(index) ? Math.max(rows[index]?.name.length ?? 0, widthAt(index + step, step)) : 0;
  const body = rows.flatMap(({ name, lines: [first = "", ...rest] }, index) => {
    if (!name) return rows[index - 1]?.name ? ["", first] : [first];
    return [`${name.padEnd(Math.max(widthAt(index, -1), widthAt(index, 1)))} = ${first}`, ...rest];
  });
  return [`${header} {`, ...indented(body), "}"];
}
