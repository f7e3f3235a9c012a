import type { HeaderSource } from "./api.ts";

/** Finds a header of one request, by its name in lower case. */
export type LookUp = (name: string) => unknown;

const isNamed = (key: string, name: string) => key.length === name.length && key.toLowerCase() === name;

/** The header's value if it came exactly once. Node and Fetch join repeats with a comma, which then matches no token. */
export function soleValue(headers: HeaderSource, name: string): unknown {
  if (typeof headers !== "object" || headers === null) return undefined;
  if (typeof headers.get === "function") return headers.get(name);
  let found: unknown;
  for (const key of Object.keys(headers)) {
    if (!isNamed(key, name)) continue;
    if (found !== undefined) return undefined;
    found = (headers as Record<string, unknown>)[key];
  }
  return Array.isArray(found) && found.length === 1 ? found[0] : found;
}

export function removeHeader(headers: Record<string, unknown> | null | undefined, name: string): void {
  for (const key of Object.keys(headers ?? {})) if (isNamed(key, name)) delete headers?.[key];
}

/** In a list of names and values in turn. */
export function overwriteRawHeader(list: string[], name: string): void {
  for (let index = 0; index < list.length; index += 2) {
    if (!isNamed(list[index] ?? "", name)) continue;
    list[index] = "x-originlock";
    list[index + 1] = "removed";
  }
}
