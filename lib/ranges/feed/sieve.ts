const GAP = "[ \\n\\r\\t]*";
const field = (key: string, value = "[\\w.:/-]*") => `${GAP}"${key}":${GAP}"${value}"`;

/**
 * Drops the entries of other services, which are 99% of the file: parsing them costs more than the rest of a sync.
 * It drops only a comma and a whole entry in exactly AWS's shape, which in JSON can only be an item of a list.
 * Anything else, an entry that two chunks share included, is left for the parser.
 * The configuration allows only letters, digits and underscores in `services`.
 */
export function makeSieve(services: string[], onDrop: (service: string, region: string) => void) {
  const fields = [
    field("ip(?:v6)?_prefix"),
    field("region", "([\\w-]*)"),
    field("service", `(?!(?:${services.join("|")})")(\\w*)`),
    field("network_border_group"),
  ];
  const others = new RegExp(`,${GAP}\\{${fields.join(",")}${GAP}\\}`, "g");
  const drop = (_entry: string, region: string, service: string) => {
    onDrop(service, region);
    return "";
  };
  // Latin-1 keeps every byte as it is, even half of a character.
  return (chunk: Buffer): Buffer => Buffer.from(chunk.toString("latin1").replace(others, drop), "latin1");
}
