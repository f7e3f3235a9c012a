const MASK = "[masked]";
// Masking a shorter value would garble every message, and such a value is no secret.
const SHORTEST = 4;
// A shorter one, such as five digits, may be part of an account's id by chance, so it is masked only as a whole word.
const SHORTEST_INSIDE_A_WORD = 10;

const literal = (text: string) => text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");

/** Masks the secrets that an invocation has seen, in the forms in which AWS may quote them. */
export class Redactor {
  readonly #secrets = new Set<string>();
  #pattern: RegExp | undefined;

  add(secret: string): void {
    if (secret.length < SHORTEST || this.#secrets.has(secret)) return;
    this.#secrets.add(secret);
    this.#pattern = undefined;
  }

  mask(text: string): string {
    if (this.#secrets.size === 0) return text;
    this.#pattern ??= new RegExp(
      [...this.#secrets]
        .sort((a, b) => b.length - a.length)
        .map(patternOf)
        .join("|"),
      "gi",
    );
    return text.replace(this.#pattern, MASK);
  }

  /** A copy without the cause or the SDK's response, either of which may hold a secret. */
  maskError(error: unknown): Error {
    const original = error instanceof Error ? error : new Error(String(error));
    const masked = new Error(this.mask(original.message));
    masked.name = original.name;
    masked.stack = this.mask(original.stack ?? "");
    return masked;
  }
}

/** The secret in base64, or with each sign as it is, or escaped for JSON (at any depth), a URL or XML. */
function patternOf(secret: string): string {
  const escaped = secret.replace(/[^a-z0-9]/giu, (sign) => {
    const inUrl = Buffer.from(sign).toString("hex").replace(/../g, "%$&");
    const inJson = JSON.stringify(sign).slice(1, -1).replace(/^\\/, "");
    return `(?:${literal(sign)}|\\\\{1,7}(?:${literal(inJson)}|u[0-9a-f]{4})|${inUrl}|&#?\\w{2,6};${sign === " " ? "|\\+" : ""})`;
  });
  const forms = `(?:${escaped}|${literal(Buffer.from(secret).toString("base64").replace(/=+$/, ""))})`;
  return secret.length < SHORTEST_INSIDE_A_WORD ? `(?<=^|[^a-z0-9]|%[0-9a-f]{2}|\\\\[nrt])${forms}(?![a-z0-9])` : forms;
}
