import { MINUTE } from "../../lib/base/clock.ts";
import { type Journal, journalFormat } from "../../lib/rotation/journal.ts";

// States must repeat, or the search would never end. So it is always NOW, a tick moves the journal's times into the
// past, and they stop at the age beyond which nothing should depend on them. A longer wait shows as one without end.

export const NOW = 1e12;
export const TICK = 5 * MINUTE;

const TICKS_THAT_MATTER: Record<string, number> = { sentUntil: 2, cutUntil: 0 };
const OF_NO_CONSEQUENCE = ["startedAt", "unfinishedSince", "pausedSince", "retiredAt", "currentCreatedAt", "mintedAt"];

const texts: string[] = [];
const handles = new Map<string, number>();

function intern(text: string): number {
  if (!handles.has(text)) handles.set(text, texts.push(text) - 1);
  return handles.get(text) ?? 0;
}

/** With its keys and lists in order, so that equal journals have the same text. */
function aged(value: unknown, by: number, most = 1): unknown {
  if (typeof value === "number") return value > NOW / 2 ? Math.max(value - by, NOW - most * TICK) : value;
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((one) => aged(one, by)).sort();
  const copy: Record<string, unknown> = {};
  for (const key of Object.keys(value).sort()) {
    const one = (value as Record<string, unknown>)[key];
    if (one === undefined) continue;
    copy[key] = OF_NO_CONSEQUENCE.includes(key) ? NOW - 9 * TICK : aged(one, by, TICKS_THAT_MATTER[key] ?? most);
  }
  return copy;
}

/** It leaves out what serves only the search for other checks and stale reads of a distribution, which are not modelled. */
export function store(journal: Journal, by = 0): number {
  const overwritten = journal.overwritten.filter(({ resource }) => !(resource in journal.distributions));
  return intern(JSON.stringify(aged({ ...journal, overwritten, history: [], left: undefined }, by)));
}

export const open = (handle: number): Journal => JSON.parse(texts[handle] ?? "");

export const NO_JOURNAL = store(journalFormat.empty());

/** For pure functions, whose results are shared and must not be changed. */
export function memoized<Inputs extends unknown[], Output>(work: (...inputs: Inputs) => Output) {
  const known = new Map<string, Output>();
  return (...inputs: Inputs): Output => {
    const key = JSON.stringify(inputs);
    if (!known.has(key)) known.set(key, work(...inputs));
    return known.get(key) as Output;
  };
}

export const afterTick = memoized((handle: number) => store(open(handle), TICK));

/** A distribution's ETag is always this, and a change turns each copy of it into an old one. */
export const etagOf = (id: string): string => `${id}@latest`;

export const afterChangeTo = memoized((handle: number, id: string) =>
  intern((texts[handle] ?? "").replaceAll(etagOf(id), `${id}@old`)),
);
