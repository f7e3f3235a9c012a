import { ApiError, type Place, type World } from "../api.ts";
import { everywhereAt, Replicated } from "../replicated.ts";
import { isSameRange, spanOf } from "./ec2-addresses.ts";

export interface ListEntry {
  cidr: string;
  description?: string | undefined;
}

export interface PrefixListOptions {
  /** A name that starts with `com.amazonaws.` makes it one of AWS's own. */
  name?: string;
  ipVersion?: 4 | 6;
  /** The maximum size or, for one of AWS's own, the weight. */
  size: number;
  entries?: ListEntry[];
}

const MOST_IN_A_CALL = 100;

export class PrefixList {
  readonly id: string;
  readonly name: string;
  readonly ipVersion: 4 | 6;
  readonly history: Replicated<ListEntry[]>;
  size: number;

  constructor(
    private readonly world: World,
    readonly place: Place,
    { name = "ranges", ipVersion = 4, size, entries = [] }: PrefixListOptions,
  ) {
    this.id = `pl-0${world.random.hex(8)}`;
    this.name = name;
    this.ipVersion = ipVersion;
    this.size = size;
    this.history = new Replicated(entries);
  }

  get entries(): ListEntry[] {
    return this.history.latest.value;
  }

  get #isAws(): boolean {
    return this.name.startsWith("com.amazonaws.");
  }

  /** AWS's own lists show neither a size nor a version. */
  describe(asOf: number): object {
    const shown = this.history.asOf(asOf);
    const version = this.history.versions.indexOf(shown) + 1;
    const progress = everywhereAt(shown) > asOf ? "in-progress" : "complete";
    return {
      prefixListId: this.id,
      prefixListName: this.name,
      addressFamily: `IPv${this.ipVersion}`,
      state: `${version === 1 ? "create" : "modify"}-${progress}`,
      ...(this.#isAws ? { ownerId: "AWS" } : { ownerId: this.place.account, maxEntries: this.size, version }),
    };
  }

  page(asOf: number, version: string | undefined, from = "0"): object {
    const entries = (version ? this.history.versions[Number(version) - 1] : this.history.asOf(asOf))?.value;
    if (!entries) throw new ApiError("InvalidParameterValue", "The specified value for version is not valid.");
    const end = Number(from) + MOST_IN_A_CALL;
    return { entrySet: entries.slice(Number(from), end), nextToken: end < entries.length ? end : undefined };
  }

  modify(add: ListEntry[], remove: string[], version = this.history.versions.length): void {
    const { clock, timing, random } = this.world;
    if (this.#isAws) throw new ApiError("UnsupportedOperation", "An AWS-managed prefix list cannot be modified.");
    if (everywhereAt(this.history.latest) > clock.now()) {
      throw new ApiError("IncorrectState", "The prefix list is in the state modify-in-progress.");
    }
    if (version !== this.history.versions.length) {
      throw new ApiError("PrefixListVersionMismatch", "The prefix list has the incorrect version number.");
    }
    const has = (cidr: string) => this.entries.some((entry) => isSameRange(entry.cidr, cidr));
    if (Math.max(add.length, remove.length) > MOST_IN_A_CALL) {
      throw new ApiError("InvalidParameterValue", `At most ${MOST_IN_A_CALL} entries can be changed in a request.`);
    }
    if (add.some(({ cidr }) => has(cidr) || spanOf(cidr)?.version !== this.ipVersion) || !remove.every(has)) {
      throw new ApiError("InvalidPrefixListModification", "An entry cannot be added to or removed from the list.");
    }
    const entries = [...this.entries.filter(({ cidr }) => !remove.some((gone) => isSameRange(cidr, gone))), ...add];
    if (entries.length > this.size) {
      throw new ApiError("PrefixListMaxEntriesExceeded", "You've reached the maximum number of entries.");
    }
    this.history.write(entries, clock.now(), timing.groupLag, random);
  }
}
