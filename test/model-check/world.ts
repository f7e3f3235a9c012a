// A site, cut down to what the guarantees speak of. Tokens are letters. One tick is the settle, the drain and the overlap.
// Nothing is ever undefined, so that equal states have the same JSON.

export type Token = string;

export type Trouble = "gone" | "unreadable" | "unwritable" | null;

export interface Distribution {
  id: string;
  sends: Token;
  /** What some edge may still have. Empty once it is deployed. */
  onEdges: Token[];
  /** What has left the edges and may not have arrived. */
  inFlight: Token[];
  trouble: Trouble;
}

export interface Gate {
  id: string;
  /** With none, it has lost its check and admits anyone. */
  accepts: Token[];
  /** Earlier settings that some node may still have. */
  onNodes: Token[][];
  room: number;
  trouble: Trouble;
}

export interface World {
  distributions: Distribution[];
  gates: Gate[];
  /** The secret's versions, oldest first, and the labels on them. */
  versions: Token[];
  labels: { current: Token } & Record<"pending" | "previous" | "emergency", Token | null>;
  /** How many letters have been handed out. */
  letters: number;
  /** Handles of `journals.ts`. Only the rotator looks inside. */
  journal: number;
  backup: number | null;
}

export const union = <T>(...lists: T[][]): T[] => [...new Set(lists.flat())].sort();

export const nextLetter = ({ letters }: World): Token => String.fromCharCode(65 + letters);

export const living = <T extends { trouble: Trouble }>(all: T[]): T[] => all.filter((one) => one.trouble !== "gone");

export const admits = (settings: Token[], token: Token): boolean => settings.length === 0 || settings.includes(token);

export const admitsEverywhere = ({ accepts, onNodes }: Gate, token: Token): boolean =>
  [accepts, ...onNodes].every((settings) => admits(settings, token));

export const arriving = ({ sends, onEdges, inFlight }: Distribution): Token[] => [sends, ...onEdges, ...inFlight];

export function siteAtRest(distributions: number, gates: number, journal: number): World {
  const numbered = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
  return {
    distributions: numbered(distributions).map((n) => ({
      id: `edge${n}`,
      sends: "A",
      onEdges: [],
      inFlight: [],
      trouble: null,
    })),
    gates: numbered(gates).map((n) => ({ id: `gate${n}`, accepts: ["A"], onNodes: [], room: 3, trouble: null })),
    versions: ["A"],
    labels: { current: "A", pending: null, previous: null, emergency: null },
    letters: 1,
    journal,
    backup: null,
  };
}

export function setGate(gate: Gate, tokens: Token[]): void {
  gate.onNodes = [...gate.onNodes, gate.accepts].sort();
  gate.accepts = union(tokens);
}

export function setDistribution(distribution: Distribution, token: Token): void {
  distribution.onEdges = union(distribution.onEdges, [distribution.sends]);
  distribution.sends = token;
}

export function finishDeploying(distribution: Distribution): void {
  const { inFlight, onEdges, sends } = distribution;
  distribution.inFlight = union(inFlight, onEdges).filter((token) => token !== sends);
  distribution.onEdges = [];
}

export function moveCurrent({ labels }: World, token: Token): void {
  if (labels.current !== token) labels.previous = labels.current;
  labels.current = token;
}

export function settle({ distributions, gates }: World): void {
  for (const distribution of distributions) distribution.inFlight = [];
  for (const gate of gates) gate.onNodes = [];
}
