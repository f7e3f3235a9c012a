/** Every reason for which the search lets pass what would otherwise be a violation. docs/guarantees.md explains each. */
export const EXCUSES = [
  "cut",
  "force",
  "not configured",
  "not searched",
  "outside write",
  "not seen in time",
  "unreadable",
  "refused anyway",
  "lost journal",
  "told",
  "no table",
] as const;

export type Excuse = (typeof EXCUSES)[number];
