// An ALB's patterns: * is any text and ? any one character. Case is ignored.

export const withoutWildcards = (pattern: string): string => pattern.replace(/[*?]/g, "");

export const hasWildcard = (text: string): boolean => /[*?]/.test(text);

export const fitsGlob = (pattern: string, text: string): boolean => walk(pattern, text, false);

/** Whether some text fits both. */
export const globsOverlap = (one: string, other: string): boolean => walk(one, other, true);

/** Visits each pair of positions once, so no pattern can make it slow. */
function walk(first: string, second: string, isSecondPattern: boolean): boolean {
  const [a, b] = [first.toLowerCase(), second.toLowerCase()];
  const seen = new Set<number>();
  const from = (i: number, j: number): boolean => {
    if (i > a.length || j > b.length || seen.has(i * (b.length + 1) + j)) return false;
    if (i === a.length && j === b.length) return true;
    seen.add(i * (b.length + 1) + j);
    const isWild = (sign: string) => a[i] === sign || (isSecondPattern && b[j] === sign);
    if (isWild("*")) return from(i + 1, j) || from(i, j + 1);
    return (a[i] === b[j] || isWild("?")) && from(i + 1, j + 1);
  };
  return from(0, 0);
}
