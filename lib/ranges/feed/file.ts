import { createHash, type Hash } from "node:crypto";
import * as v from "valibot";
import type { Family } from "../../base/cidr.ts";
import { isRecord } from "../../base/schema.ts";
import { syncTokenSchema } from "../event.ts";
import { FeedError } from "./feed-error.ts";
import { makeSieve } from "./sieve.ts";
import { CHUNK, Splitter } from "./splitter.ts";
import { unpackInto } from "./unpack.ts";

const MEGABYTE = 1024 * 1024;
export const LARGEST_FILE = 64 * MEGABYTE;
export const tooLarge = () => new FeedError(`it is larger than ${LARGEST_FILE / MEGABYTE} MB`);

// What is kept must fit in memory. AWS's file has 17,000 entries in all, and under 100 names.
const MOST_ENTRIES = 40_000;
const MOST_NAMES = 500;

const LISTS = new Map<string, { family: Family; field: string }>([
  ["prefixes", { family: "ipv4", field: "ip_prefix" }],
  ["ipv6_prefixes", { family: "ipv6", field: "ipv6_prefix" }],
]);

const textOf = (value: unknown) => (typeof value === "string" ? value : undefined);

const list = v.array(v.unknown());
const outlineSchema = v.object({ syncToken: syncTokenSchema, prefixes: list, ipv6_prefixes: v.optional(list) });

interface Entry {
  service: string;
  region: string;
  family: Family;
  /** Not yet checked. */
  cidr: string | undefined;
}

export interface FeedFile {
  syncToken: number;
  /** Of the unpacked file. */
  md5: string | undefined;
  /** Only those of the services that were asked for. */
  entries: Entry[];
  /** Every name in the file. */
  services: string[];
  regions: string[];
}

/** Reads an ip-ranges.json as it arrives, gzipped or not, and keeps only the entries of `services`. */
export class FileReader {
  readonly #entries = new Map<string, Entry>();
  readonly #names = { services: new Set<string>(), regions: new Set<string>() };
  readonly #unpack = unpackInto((bytes) => this.#read(bytes));
  readonly #splitter = new Splitter((key, items) => this.#collect(key, items));
  readonly #sift: (chunk: Buffer) => Buffer;
  readonly #hash: Hash | undefined;
  #received = 0;
  #unpacked = 0;

  constructor(
    private readonly services: string[],
    needsMd5 = false,
  ) {
    this.#sift = makeSieve(services, (service, region) => this.#noteNames(service, region));
    this.#hash = needsMd5 ? createHash("md5") : undefined;
  }

  add(chunk: Uint8Array): this {
    this.#received += chunk.length;
    if (this.#received > LARGEST_FILE) throw tooLarge();
    this.#unpack(chunk);
    return this;
  }

  end(): FeedFile {
    this.#unpack(new Uint8Array(), true);
    const outline = v.safeParse(outlineSchema, this.#splitter.end());
    if (!outline.success) throw new FeedError("it lacks a numeric syncToken or a list of prefixes", true);
    return {
      syncToken: outline.output.syncToken,
      md5: this.#hash?.digest("hex"),
      entries: [...this.#entries.values()],
      services: [...this.#names.services],
      regions: [...this.#names.regions],
    };
  }

  #read({ buffer, byteOffset, length }: Uint8Array): void {
    this.#unpacked += length;
    if (this.#unpacked > LARGEST_FILE) throw tooLarge();
    const bytes = Buffer.from(buffer, byteOffset, length);
    this.#hash?.update(bytes);
    for (let at = 0; at < length; at += CHUNK) this.#splitter.add(this.#sift(bytes.subarray(at, at + CHUNK)));
  }

  #collect(key: string, items: unknown[]): void {
    const known = LISTS.get(key);
    if (!known) return;
    for (const item of items) {
      if (!isRecord(item) || typeof item.service !== "string") continue;
      const { service } = item;
      const region = textOf(item.region) ?? "";
      this.#noteNames(service, region);
      if (!this.services.includes(service)) continue;
      const cidr = textOf(item[known.field]);
      this.#names.regions.add(region);
      this.#entries.set(`${key} ${service} ${region} ${cidr}`, { service, region, family: known.family, cidr });
    }
    if (this.#entries.size > MOST_ENTRIES) {
      throw new FeedError(
        `it lists over ${MOST_ENTRIES} ranges for ${this.services.join(", ")} (AWS lists about 17,000 for all services)`,
      );
    }
  }

  #noteNames(service: string, region: string): void {
    const { services, regions } = this.#names;
    if (services.size < MOST_NAMES) services.add(service);
    if (regions.size < MOST_NAMES) regions.add(region);
  }
}

export const parseFile = (contents: string | Uint8Array, services: string[]): FeedFile =>
  new FileReader(services).add(typeof contents === "string" ? Buffer.from(contents) : contents).end();
