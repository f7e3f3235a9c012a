import { closest, distance } from "fastest-levenshtein";
import * as v from "valibot";
import type { OriginlockError } from "./errors.ts";

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

// Messages finish the sentence that the key begins, and never quote a value, which might be a token.

/** An object that refuses unknown keys, and suggests the nearest known one. */
export function keys<const Entries extends v.ObjectEntries>(entries: Entries) {
  const known = Object.keys(entries);
  return v.strictObject(entries, (issue) => {
    if (issue.expected === "Object") return `must be an object with the keys ${known.join(", ")}`;
    if (issue.expected !== "never") return "is missing: add it";
    const typed = String(issue.input);
    const nearest = closest(typed, known);
    const isNear = distance(typed.toLowerCase(), nearest.toLowerCase()) <= Math.max(2, typed.length / 3);
    return `is not a known key: ${isNear ? `did you mean "${nearest}"?` : `use ${known.join(", ")}`}`;
  });
}

export function matching(pattern: RegExp, what: string) {
  return v.pipe(v.string(`must be ${what}`), v.regex(pattern, `must be ${what}`));
}

export function list<const Item extends v.GenericSchema>(item: Item, least: number, most: number) {
  return v.pipe(
    v.array(item, "must be a list"),
    v.minLength(least, `must list at least ${least}`),
    v.maxLength(most, `may list at most ${most}: split them over two deployments`),
  );
}

/** Refuses a list in which two items have the same identity. */
export function distinct<Item>(identity: (item: Item) => string) {
  const repeated = (items: Item[]) => items.map(identity).find((one, index, all) => all.indexOf(one) !== index);
  return v.check<Item[], (issue: v.CheckIssue<Item[]>) => string>(
    (items) => repeated(items) === undefined,
    (issue) => `lists ${repeated(issue.input)} twice: remove one`,
  );
}

export const flag = v.boolean("must be true or false");

const YEAR_IN_SECONDS = 366 * 86_400;
const SECONDS = `must be a number of seconds from 0 to ${YEAR_IN_SECONDS}`;
export const seconds = v.pipe(v.number(SECONDS), v.minValue(0, SECONDS), v.maxValue(YEAR_IN_SECONDS, SECONDS));

export const roleArn = matching(/^arn:[\w-]+:iam::\d{12}:role\/\S+$/, "a role's ARN (arn:aws:iam::ACCOUNT:role/NAME)");

function isPrivateChannel(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname, username, password } = new URL(text);
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
  return !username && !password && (protocol === "https:" || (protocol === "http:" && isLoopback));
}

const SECURE_URL = "must be an https:// URL without a login (plain HTTP is allowed only on loopback)";
export const secureUrl = v.pipe(v.string(SECURE_URL), v.check(isPrivateChannel, SECURE_URL));

/** Parses `input`, or throws one error that names every key at fault. */
export function parseWith<Schema extends v.GenericSchema>(
  schema: Schema,
  input: unknown,
  subject: string,
  Failure: new (message: string) => OriginlockError,
): v.InferOutput<Schema> {
  const parsed = v.safeParse(schema, input, { abortPipeEarly: true });
  if (parsed.success) return parsed.output;
  const problems = parsed.issues.map((issue) => `${pathOf(issue) || "it"} ${issue.message}`);
  throw new Failure(`Invalid ${subject}: ${problems.join("; ")}`);
}

function pathOf(issue: v.BaseIssue<unknown>): string {
  const parts = (issue.path ?? []).map(({ key }) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  return parts.join("").replace(/^\./, "");
}
