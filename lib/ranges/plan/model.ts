import { type Family, familyOf } from "../../base/cidr.ts";

// Every kind of target is seen as resources that hold rules. Times and durations are in milliseconds.

/** A rule is ours when its description starts with this. */
export const MARK = "originlock";

/** A range on a port. An IP set and a prefix list have no ports. */
export interface Opening {
  cidr: string;
  port?: number | undefined;
}

export interface Rule extends Opening {
  resource: string;
}

export interface ObservedRule extends Rule {
  isMarked: boolean;
}

/** A security group, an IP set or a prefix list. */
export interface Resource {
  id: string;
  /** Absent for a family that it cannot hold. */
  limit: Partial<Record<Family, number>>;
  /** Every rule that has the shape of one of ours, whoever made it. */
  rules: ObservedRule[];
  /** The weight of all its other rules. */
  otherWeight: Record<Family, number>;
  /** A list is written under a version lock, and its entries cannot be relabelled. */
  isList: boolean;
  /** The most entries in a call that both adds and removes. Absent where there is no such call. */
  swapLimit?: number;
}

/** What one target should come to. */
export interface Goal {
  /** Merged. */
  published: string[];
  /** The families of `published` that the target takes. */
  families: Family[];
  extraCidrs: string[];
  /** `[undefined]` for a list. */
  ports: (number | undefined)[];
  /** Several groups, and no load balancer to show that they are attached together. */
  mayServeSeveralSites: boolean;
  adopt: boolean;
  force: boolean;
  retireAfter: number;
  settle: number;
}

/** One kind of change. `restore` adds again a rule that a read shows, but that we may have removed. */
export interface Write {
  action: "restore" | "add" | "adopt" | "remove";
  rules: Rule[];
  /** For an `add` to a full list: what the same call removes. */
  replacing?: Rule[];
}

/** A swap as its add and its removal. */
export const partsOf = ({ action, rules, replacing }: Write): Write[] => [
  { action, rules },
  ...(replacing ? [{ action: "remove" as const, rules: replacing }] : []),
];

export const opening = (cidr: string, port: number | undefined): Opening =>
  port === undefined ? { cidr } : { cidr, port };

export const bare = ({ resource, cidr, port }: Rule): Rule =>
  port === undefined ? { resource, cidr } : { resource, cidr, port };

export const keyOf = ({ cidr, port }: Opening): string => (port === undefined ? cidr : `${cidr} ${port}`);

export const inFamily = <T extends Opening>(all: T[], family: Family): T[] =>
  all.filter(({ cidr }) => familyOf(cidr) === family);

export const within = <T extends Rule>(rules: T[], { id }: Resource): T[] =>
  rules.filter(({ resource }) => resource === id);

export const cidrsOf = (openings: Opening[]): string[] => openings.map(({ cidr }) => cidr);

export const usedOf = (resource: Resource, family: Family): number =>
  resource.otherWeight[family] + inFamily(resource.rules, family).length;

/** Negative when the resource holds more than its configured limit. */
export const freeOf = (resource: Resource, family: Family): number =>
  (resource.limit[family] ?? 0) - usedOf(resource, family);
