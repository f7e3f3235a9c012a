const MASK = "[masked]";
// Masking a shorter value would garble every message, and such a value is no secret.
const SHORTEST = 4;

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
        .flatMap(formsOf)
        .sort((a, b) => b.length - a.length)
        .map(literal)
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

function formsOf(secret: string): string[] {
  const bytes = Buffer.from(secret);
  return [
    secret,
    bytes.toString("base64").replace(/=+$/, ""),
    encodeURIComponent(bytes.toString()),
    JSON.stringify(secret).slice(1, -1),
    secret.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;"),
  ];
}
