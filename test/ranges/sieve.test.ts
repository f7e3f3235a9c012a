import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Sieve } from "../../lib/ranges/feed/sieve.ts";

const entry = (service) => ({ ip_prefix: "5.0.0.0/24", region: "GLOBAL", service, network_border_group: "GLOBAL" });

function sift(text, chunkSize = Number.POSITIVE_INFINITY) {
  const sieve = new Sieve(["CLOUDFRONT", "S3"]);
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at += chunkSize) sieve.add(bytes.subarray(at, at + chunkSize));
  return sieve.text();
}

describe("the sieve", () => {
  it("drops other services' entries, however like ours their names are", () => {
    const services = ["CLOUDFRONT", "EC2", "CLOUDFRONT_ORIGIN_FACING", "S3", "S", "AMAZON"];
    expect(JSON.parse(sift(JSON.stringify(services.map(entry), null, 2)))).toEqual(["CLOUDFRONT", "S3"].map(entry));
  });

  it("keeps all else as it is, in any layout and any chunks", () => {
    const item = fc.oneof(
      fc.constantFrom("CLOUDFRONT", "S3", "EC2").map(entry),
      fc.constantFrom(`,${JSON.stringify(entry("EC2"))}`, "é€", { a: 1, news: entry("EC2"), b: 2 }),
      fc.jsonValue({ maxDepth: 1 }),
    );
    const notEc2 = (json) => JSON.parse(json).filter((one) => one?.service !== "EC2");
    fc.assert(
      fc.property(fc.array(item), fc.nat(2), fc.integer({ min: 1, max: 900 }), (items, indent, chunkSize) => {
        const text = JSON.stringify(items, null, indent);
        expect(notEc2(sift(text, chunkSize))).toEqual(notEc2(text));
      }),
      { seed: 3 },
    );
  });

  it("leaves a file that is cut short anywhere unreadable", () => {
    const text = JSON.stringify({ prefixes: ["S3", "EC2", "EC2"].map(entry) });
    for (let length = 0; length < text.length; length++)
      expect(() => JSON.parse(sift(text.slice(0, length)))).toThrow();
  });
});
