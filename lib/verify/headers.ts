import type { HeaderSource } from "./api.ts";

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

/** From a list of names and values in turn. */
export function removeRawHeader(list: string[], name: string): void {
  for (let index = list.length - 2; index >= 0; index -= 2) if (isNamed(list[index] ?? "", name)) list.splice(index, 2);
}
