import { parseCidr } from "cidr-tools";
import type { Opening } from "./model.ts";

/** Finds the items that share an address with an opening, on its port. */
export type Overlaps<T> = (opening: Opening) => T[];

interface Node<T> {
  item: T;
  start: bigint;
  end: bigint;
  /** The nearest that holds it. */
  parent?: Node<T> | undefined;
}

/** Each port and family gets a stretch of its own on one number line. */
function spanOf({ cidr, port = 0 }: Opening) {
  const { start, end, version } = parseCidr(cidr);
  const offset = BigInt(port * 8 + version) << 128n;
  return { start: offset + start, end: offset + end };
}

const compare = (a: bigint, b: bigint) => (a < b ? -1 : a > b ? 1 : 0);

/** Two ranges are either apart or nested, so a search costs the logarithm of the items, plus what it finds. */
export function indexOverlaps<T extends Opening>(items: T[]): Overlaps<T> {
  let sorted: Node<T>[] | undefined;
  return (opening) => {
    if (items.length === 0) return [];
    // Built on first use: most syncs have nothing to ask.
    sorted ??= nest(items);
    const { start, end } = spanOf(opening);
    const from = firstFrom(sorted, start);
    const found = sorted.slice(from, firstFrom(sorted, end + 1n));
    for (let node = sorted[from - 1]; node; node = node.parent) if (node.end >= start) found.push(node);
    return found.map(({ item }) => item);
  };
}

function nest<T extends Opening>(items: T[]): Node<T>[] {
  const nodes = items.map((item): Node<T> => {
    const { start, end } = spanOf(item);
    return { item, start, end, parent: undefined };
  });
  nodes.sort((a, b) => compare(a.start, b.start) || compare(b.end, a.end));
  let previous: Node<T> | undefined;
  for (const node of nodes) {
    while (previous && previous.end < node.start) previous = previous.parent;
    node.parent = previous;
    previous = node;
  }
  return nodes;
}

function firstFrom(nodes: { start: bigint }[], address: bigint): number {
  let [low, high] = [0, nodes.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((nodes[middle]?.start ?? address) < address) low = middle + 1;
    else high = middle;
  }
  return low;
}
