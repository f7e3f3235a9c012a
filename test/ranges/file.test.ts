import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { FileReader, parseFile } from "../../lib/ranges/feed/file.ts";
import { makeSieve } from "../../lib/ranges/feed/sieve.ts";
import { many } from "./deployment.ts";

const OURS = ["CLOUDFRONT", "S3"];
const entry = (service, ip_prefix = "5.0.0.0/24") => ({
  ip_prefix,
  region: "GLOBAL",
  service,
  network_border_group: "GLOBAL",
});
const chunksOf = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.subarray(at * size, (at + 1) * size));

function sift(text, chunkSize = text.length) {
  const sieve = makeSieve(OURS, () => {});
  return Buffer.concat(chunksOf(Buffer.from(text), chunkSize).map(sieve)).toString();
}

const item = fc.oneof(
  fc.tuple(fc.constantFrom("CLOUDFRONT", "S3", "EC2"), fc.constantFrom(...many(40))).map((parts) => entry(...parts)),
  fc.constantFrom(`,${JSON.stringify(entry("EC2"))}`, "é€", { a: 1, news: entry("EC2"), b: 2 }),
  fc.jsonValue({ maxDepth: 1 }),
);

describe("the sieve", () => {
  it("drops other services' entries, however like ours their names are", () => {
    const services = ["CLOUDFRONT", "EC2", "CLOUDFRONT_ORIGIN_FACING", "S3", "S", "AMAZON"];
    const text = JSON.stringify(
      services.map((one) => entry(one)),
      null,
      2,
    );
    expect(JSON.parse(sift(text))).toEqual(OURS.map((one) => entry(one)));
  });

  it("keeps all else as it is, in any layout and any chunks", () => {
    const notEc2 = (json) => JSON.parse(json).filter((one) => one?.service !== "EC2");
    fc.assert(
      fc.property(fc.array(item), fc.nat(2), fc.integer({ min: 1, max: 900 }), (items, indent, chunkSize) => {
        const text = JSON.stringify(items, null, indent);
        expect(notEc2(sift(text, chunkSize))).toEqual(notEc2(text));
      }),
      { seed: 3 },
    );
  });
});

describe("S20: reading a file as it arrives", () => {
  it("finds what JSON.parse finds, whatever else it holds, in any layout and chunks, gzipped or not", () => {
    const odd = fc.oneof(
      fc.jsonValue(),
      fc.constantFrom('\\"]}'.repeat(99), "\u0001".repeat(99), { prefixes: [entry("S3")] }),
    );
    const widened = fc.tuple(item, odd).map(([one, news]) => (one?.service ? { news, ...one } : one));
    const file = fc.record({ first: odd, prefixes: fc.array(fc.oneof(item, widened)), syncToken: fc.nat(), last: odd });
    fc.assert(
      fc.property(file, fc.nat(2), fc.integer({ min: 1, max: 900 }), fc.boolean(), (json, indent, size, isPacked) => {
        const bytes = Buffer.from(JSON.stringify(json, null, indent));
        const reader = new FileReader(OURS);
        for (const chunk of chunksOf(isPacked ? gzipSync(bytes) : bytes, size)) reader.add(chunk);
        const { syncToken, entries } = reader.end();
        const expected = json.prefixes.flatMap((one) =>
          OURS.includes(one?.service) ? `${one.service} ${one.ip_prefix}` : [],
        );
        expect([syncToken, new Set(entries.map(({ service, cidr }) => `${service} ${cidr}`))]).toEqual([
          json.syncToken,
          new Set(expected),
        ]);
      }),
      { seed: 4 },
    );
  });

  it("leaves a file that is cut short anywhere unreadable", () => {
    const text = JSON.stringify({ syncToken: "1", prefixes: ["S3", "EC2", "EC2"].map((one) => entry(one)) });
    for (let length = 0; length < text.length; length++) {
      expect(() => parseFile(text.slice(0, length), OURS)).toThrow(/not valid JSON|empty/);
    }
  });

  it("loses no entry between batches, and passes over values of megabytes", () => {
    const padding = { text: "x".repeat(2e6), list: Array(1e6).fill(0), deep: { a: { b: Array(1e6).fill(0) } } };
    const text = JSON.stringify({ syncToken: "1", ...padding, prefixes: many(2000).map((cidr) => entry("S3", cidr)) });
    expect(parseFile(text, OURS).entries.map(({ cidr }) => cidr)).toEqual(many(2000));
  });

  it.each([
    ["brackets that do not match", '{"syncToken":1,"prefixes":[1}}', /not valid JSON/],
    ["a comma that ends a long list", `{"syncToken":1,"prefixes":[${"1,".repeat(16_385)}]}`, /not valid JSON/],
    ["a value that cannot be cut up", `{"syncToken":${"1".repeat(2e6)}}`, /an entry of 1 MB/],
    ["a list of lists, without delay", JSON.stringify(Array(200_000).fill([])), /lacks a numeric syncToken/],
  ])("refuses %s", (_, text, message) => {
    expect(() => parseFile(text, OURS)).toThrow(message);
  });

  it("refuses more ranges of our services than could be kept", () => {
    const prefixes = many(40_001).map((ip_prefix) => ({ ip_prefix, service: "S3" }));
    expect(() => parseFile(JSON.stringify({ syncToken: 1, prefixes }), OURS)).toThrow(/over 40000 ranges/);
  });
});
