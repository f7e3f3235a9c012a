import { ResourceError } from "../base/errors.ts";

/** Every item of a listing. The SDK's paginators would bypass our pacing, time limits and retries. */
export async function allPages<Item, Marker = string>(
  page: (marker: Marker | undefined) => Promise<[Item[] | undefined, Marker | undefined]>,
): Promise<Item[]> {
  const items: Item[] = [];
  const seen = new Set<string>();
  let marker: Marker | undefined;
  do {
    const [found = [], next] = await page(marker);
    items.push(...found);
    if (seen.has(JSON.stringify(next))) throw new ResourceError("AWS sent the same page of a listing twice.");
    seen.add(JSON.stringify(next));
    marker = next;
  } while (marker);
  return items;
}
