import { createHash } from "node:crypto";
import { ConflictError } from "../../base/errors.ts";
import type { Redactor } from "../../base/redactor.ts";
import type { Runtime } from "../../reconciler/runtime.ts";
import type { Token } from "../plan/model.ts";

// 36^25 is the first power of 36 above 2^128.
const TOKEN_LENGTH = 25;

export const sha256 = (text: string): string => createHash("sha256").update(text).digest("hex");

export const hashOf = (value: string): Token => sha256(value).slice(0, 12);

/** The only holder of token values. The planner, the journal and results know a token by its hash alone. */
export class Vault {
  readonly #values = new Map<Token, string>();

  constructor(private readonly redactor: Redactor) {}

  keep(value: string): Token {
    const token = hashOf(value);
    this.#values.set(token, value);
    this.redactor.add(value);
    return token;
  }

  has(token: Token): boolean {
    return this.#values.has(token);
  }

  reveal(token: Token): string {
    const value = this.#values.get(token);
    if (value === undefined) throw new ConflictError(`The value of token ${token} could not be read from the secret.`);
    return value;
  }

  mint({ randomHex }: Runtime): Token {
    // Twice the bits that are kept, so that the remainder has no bias to speak of.
    const random = BigInt(`0x${randomHex(32)}`) % 36n ** BigInt(TOKEN_LENGTH);
    return this.keep(random.toString(36).padStart(TOKEN_LENGTH, "0"));
  }
}
