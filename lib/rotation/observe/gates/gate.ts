import type { WritePermit } from "../../../aws/connection.ts";
import type { Gate } from "../../model.ts";

/** A gate as it was read, with a way to write it. Each kind of gate is one function that returns this. */
export interface GateReading extends Pick<Gate, "lockToken" | "enforcement" | "mode" | "room" | "flaw" | "isOutdated"> {
  values: string[];
  /** Of a gate that keeps SHA-256 digests in place of values. `write` is then given digests too. */
  digests?: string[];
  /** It does not exist yet, or no longer, and `write` makes it. */
  isAbsent?: boolean;
  /** A second value would nest its rule more deeply than Terraform reads. */
  outgrowsTerraform?: boolean;
  ignoresCase: boolean;
  hasWildcards: boolean;
  longestValue: number;
  /** Changes the values and nothing else, and returns the next lock token. */
  write(permit: WritePermit, values: string[], enforcement: Gate["mode"]): Promise<string | undefined>;
}

/** One place where a rule looks at the header, whoever's token it has. */
export interface Check {
  /** Its id, were it a gate. */
  id: string;
  /** The whole values that it compares the header with. */
  values: string[];
  ignoresCase: boolean;
  /** Whether it admits this value in some other way: by a wildcard, a part of it, or a regular expression. */
  matchesLoosely(value: string): boolean;
  /** Whether a request is refused for having one of its values: `always`, or with other conditions. */
  refuses?: "always" | "sometimes" | undefined;
  /** Whether its id will mean the same place at the next read. */
  hasStableId: boolean;
  /** Why it cannot be edited, and what to do. */
  problem?: string | undefined;
  /** Absent where there is a problem, or no comparison that we could write. */
  reading?: GateReading | undefined;
}

/** A listener, a web ACL or a rule group. */
export interface CheckSet {
  checks: Check[];
  /** Whether a request that no rule matches gets in. */
  admitsByDefault: boolean;
}

/** A shorter piece of a pattern says nothing of whose token it is for. */
export const SHORTEST_TELLING_PART = 4;

export const MATCH_WHOLE_VALUES =
  "In one update, replace that with an exact match of each whole value that it must admit";

export function holds({ values, ignoresCase }: Pick<Check, "values" | "ignoresCase">, token: string): boolean {
  return values.some((value) => value === token || (ignoresCase && value.toLowerCase() === token.toLowerCase()));
}

/** Whether a regular expression spells the value out. It is not run, since that could take for ever. */
export const spellsOut = (regex: string, value: string): boolean =>
  regex
    .replace(/\\(\W)|\[(.)\]/g, "$1$2")
    .toLowerCase()
    .includes(value.toLowerCase());
