const GAP = "[ \\n\\r\\t]*";
const field = (key: string, value = "[\\w.:/-]*") => `${GAP}"${key}":${GAP}"${value}"`;

/**
 * Collects a download, less the entries of other services, which are 99% of it: parsing them costs more than the
 * rest of a sync. It drops only a comma and a whole entry in exactly AWS's shape, which in JSON can only be an item
 * of a list. Anything else, an entry that two chunks share included, is left for the parser.
 */
export class Sieve {
  readonly #others: RegExp;
  readonly #kept: Buffer[] = [];

  /** The configuration allows only letters, digits and underscores in `services`. */
  constructor(services: string[]) {
    const fields = [
      field("ip(?:v6)?_prefix"),
      field("region"),
      field("service", `(?!(?:${services.join("|")})")\\w*`),
      field("network_border_group"),
    ];
    this.#others = new RegExp(`(?:,${GAP}\\{${fields.join(",")}${GAP}\\}){1,100}`, "g");
  }

  add({ buffer, byteOffset, length }: Uint8Array): void {
    // Latin-1 keeps every byte as it is, even half of a character.
    const text = Buffer.from(buffer, byteOffset, length).toString("latin1");
    this.#kept.push(Buffer.from(text.replace(this.#others, ""), "latin1"));
  }

  text(): string {
    return new TextDecoder().decode(Buffer.concat(this.#kept));
  }
}
