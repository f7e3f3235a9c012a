import type { Gate, Token } from "../model.ts";

/** Why a gate should hold a token. The lower rank gets the room first. */
export const RANKS = {
  /** It may be all that admits some of the traffic. */
  wildcard: 0,
  /** It is being sent, or requests with it are in flight. */
  "in use": 1,
  /** AWSCURRENT, which Terraform may send at any moment. */
  current: 2,
  /** The previous token, which a stale plan has put back on a distribution. */
  "sent again": 3,
  /** A saved plan may bring it back. */
  overlap: 4,
  /** The site has not yet answered a probe without it. */
  "awaiting a probe": 4,
  /** A distribution that was forced may have been mended, and cannot be tried until the gates have settled. */
  "awaiting a retry": 4,
  /** The rotation's new token. */
  candidate: 5,
  /** A deployment that we did not start may have put it back on some edges for a while. */
  "maybe on an edge": 6,
} as const;

export interface Claim {
  token: Token;
  reason: keyof typeof RANKS;
}

/** A binding claim is met even where the gate is over its room. */
export const isBinding = ({ reason }: Claim): boolean => RANKS[reason] <= RANKS["in use"];

/** What each gate should hold now. */
export type Holdings = Map<Gate, Token[]>;

/** The gates that admit the token, or will after this plan. */
export const holders = (holdings: Holdings, token: Token): Gate[] =>
  [...holdings].flatMap(([gate, tokens]) => (tokens.includes(token) || gate.enforcement === "off" ? gate : []));

export const isHeldEverywhere = (holdings: Holdings, token: Token): boolean =>
  holders(holdings, token).length === holdings.size;
