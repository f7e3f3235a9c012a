import { createHash } from "node:crypto";
import { ConflictError } from "../../../base/errors.ts";
import type { Redactor } from "../../../base/redactor.ts";
import type { Runtime } from "../../../reconciler/runtime.ts";
import type { Token } from "../../model.ts";

// 36^25 is the first power of 36 above 2^128.
const TOKEN_LENGTH = 25;
const HASH_LENGTH = 12;

export const sha256 = (text: string): string => createHash("sha256").update(text).digest("hex");

export const hashOf = (value: string): Token => sha256(value).slice(0, HASH_LENGTH);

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

  /** One that only starts like a known token's digest is a stranger's. */
  tokenWith(digest: string): Token {
    const token = digest.slice(0, HASH_LENGTH);
    return this.has(token) && sha256(this.reveal(token)) !== digest ? hashOf(digest) : token;
  }

  /** A token that is only on some edges has no value left, so its digest comes from those that the gate `holds`. */
  digestOf(token: Token, holds: string[]): string {
    return holds.find((digest) => this.tokenWith(digest) === token) ?? sha256(this.reveal(token));
  }

  mint({ randomHex }: Runtime): Token {
    // Twice the bits that are kept, so that the remainder has no bias to speak of.
    const random = BigInt(`0x${randomHex(32)}`) % 36n ** BigInt(TOKEN_LENGTH);
    return this.keep(random.toString(36).padStart(TOKEN_LENGTH, "0"));
  }
}
