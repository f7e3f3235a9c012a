import { HEADER, type SiteGate } from "../../lib/simulator/site-gates.ts";
import type { Journey } from "../../lib/simulator/traffic/traffic.ts";
import { mayGive, mayTake } from "./excuses.ts";
import { NEVER } from "./ledger.ts";
import { admits } from "./settings.ts";
import type { Cut, Witness } from "./witness.ts";

export const tokenOf = ({ request }: Journey): string | undefined => request.headers[HEADER];

/** A write of ours that is behind a refusal. */
export interface Charge {
  text: string;
  /** The cut that it was part of, if any. */
  cut: Cut | undefined;
  isGiving: boolean;
  isExcused(): boolean;
}

/**
 * Two writes are behind a refusal: the one that gave the edge its token, and the one that took it from the node.
 * The later one is to blame. Undefined if that was not ours.
 */
export function chargeFor(witness: Witness, journey: Journey, gate: SiteGate, met: number): Charge | undefined {
  const { distribution, loadBalancer, edge, leftAt } = journey;
  const { id, arn, history } = distribution;
  const token = tokenOf(journey);
  const sentBy = (index: number) => {
    const settings = history.versions[index]?.value;
    const origin = settings?.origins.find(({ domain }) => domain === loadBalancer.dnsName);
    return settings?.enabled && origin ? origin.headers[HEADER] : "no request";
  };
  const onEdge = history.versions.indexOf(history.onNode(edge, leftAt));
  const given = history.versions.findLastIndex((_, at) => at < onEdge && sentBy(at) !== token) + 1;
  const taken = gate.history.versions.findLastIndex((_, at) => at < met && admits(gate, at, token)) + 1;
  const [giving, taking] = [history.versions[given], gate.history.versions[taken]];
  const [givenAt, takenAt] = [giving?.writtenAt ?? -NEVER, taking?.writtenAt ?? -NEVER];
  const [giver, taker] = [giving && witness.ours.get(giving), taking && witness.ours.get(taking)];
  if (takenAt > givenAt) {
    const sender = { id, arn, token: token ?? "", givenAt, isGivenByUs: giver !== undefined };
    const isExcused = () => !!taker && mayTake(witness, taker, gate, taken, sender);
    return (
      taker && { text: "we took a token that was in use", cut: witness.cutAt(gate, taken), isGiving: false, isExcused }
    );
  }
  const isExcused = () => !!giver && mayGive(witness, giver, givenAt, gate, token ?? "", sentBy(given - 1));
  return giver && { text: "we gave it a token too soon", cut: witness.cutTo(token), isGiving: true, isExcused };
}
