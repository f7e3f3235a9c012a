export const unique = <Item>(items: Item[]): Item[] => [...new Set(items)];
