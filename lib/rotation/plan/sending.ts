import type { Journal } from "../journal.ts";
import type { Token } from "../model.ts";

// The only code that knows how the journal's `sentUntil` spells these.

/** Whether CloudFront sends a token. `unknown`: it was never seen to, or no gate has held it since. */
export type Sending = { is: "sent" } | { is: "stopped"; at: number } | { is: "unknown" };

export function sendingOf({ sentUntil }: Journal, token: Token): Sending {
  const until = sentUntil[token];
  if (until === undefined) return { is: "unknown" };
  return until === null ? { is: "sent" } : { is: "stopped", at: until };
}

/** The tokens whose sending is not `unknown`. */
export const tokensSeenSent = ({ sentUntil }: Journal): Token[] => Object.keys(sentUntil);

export function setSending({ sentUntil }: Journal, token: Token, sending: Sending): void {
  if (sending.is === "unknown") delete sentUntil[token];
  else sentUntil[token] = sending.is === "sent" ? null : sending.at;
}
