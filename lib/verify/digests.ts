import { createHash, timingSafeEqual } from "node:crypto";

/** It shows only whether the lengths differ. */
function isSameInConstantTime(known: string, value: string): boolean {
  let difference = known.length ^ value.length;
  for (let index = 0; index < known.length; index++) difference |= known.charCodeAt(index) ^ value.charCodeAt(index);
  return difference === 0;
}

/** The accepted tokens of one copy. Each is hashed once, since hashing would be most of what a request's check costs. */
export class Digests {
  readonly #digests: Buffer[];
  readonly #matched: string[] = [];

  constructor(hex: string[]) {
    this.#digests = hex.map((digest) => Buffer.from(digest, "hex"));
  }

  has(value: string): boolean {
    for (const known of this.#matched) if (isSameInConstantTime(known, value)) return true;
    const digest = createHash("sha256").update(value).digest();
    const isListed = this.#digests.some((accepted) => timingSafeEqual(accepted, digest));
    if (isListed) this.#matched.push(value);
    return isListed;
  }
}
