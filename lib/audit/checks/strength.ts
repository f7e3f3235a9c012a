/** Below this, a value may be guessed. */
export const STRONG_BITS = 80;

const ALPHABETS: [RegExp, number][] = [
  [/^\d+$/, 10],
  [/^[\da-f-]+$|^[\dA-F-]+$/, 16],
  [/^[\da-z]+$|^[\dA-Z]+$/, 36],
  [/^[\da-z]+$/i, 62],
];

/** The most that a value of this length and alphabet can have. A repeat adds nothing. */
export function bitsOf(value: string, ignoresCase = false): number {
  const text = ignoresCase ? value.toLowerCase() : value;
  const period = (text + text).indexOf(text, 1);
  const [, size = 64] = ALPHABETS.find(([pattern]) => pattern.test(text)) ?? [];
  return Math.min(period, text.length) * Math.log2(size);
}

export const isStrong = (value: string): boolean => bitsOf(value) >= STRONG_BITS;

/** Such as "payments-backend-v2": long enough for a token, and more likely a name. */
export const isWords = (value: string): boolean =>
  /[-_./ ]/.test(value) &&
  value.split(/[-_./ ]/).every((word) => /^(?=[^aeiouy]*[aeiouy])[a-z]+\d*$|^v?\d+$/i.test(word));
