import { roomOf, type SiteGate } from "../../lib/simulator/site-gates.ts";

/** Whether a version of a gate's settings lets the token in. */
export function admits(gate: SiteGate, version: number, token: string | undefined): boolean {
  const values = gate.tokens(version);
  return (
    gate.counts(version) ||
    values.length === 0 ||
    values.some((value) => value === token || (token !== undefined && value === "*"))
  );
}

export const versionAt = ({ history }: SiteGate, time: number): number => history.versions.indexOf(history.asOf(time));

export const isFull = (gate: SiteGate, time: number): boolean =>
  gate.tokens(versionAt(gate, time)).length >= roomOf(gate.spec);
