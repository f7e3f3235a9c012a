import { unique } from "../../../base/unique.ts";
import { isDead, type Journal } from "../../journal.ts";
import { admitsAnyone, type Distribution, NO_TOKEN, type Observation, type Token } from "../../model.ts";
import { sendingOf, setSending, tokensSeenSent } from "../sending.ts";
import { isGone, isSenderSetAside } from "../waivers.ts";

/** What each distribution may be sending, and so when each token was last sent. */
export function rememberSenders(draft: Journal, { secret, gates, distributions }: Observation, now: number): void {
  const inGates = unique(
    gates
      .filter((gate) => !isGone(gate, now))
      .flatMap(({ accepts, patterns }) => accepts.filter((token) => !patterns.includes(token))),
  );
  // A gate that has lost its check no longer shows which tokens work.
  const passing = gates.some(admitsAnyone) ? tokensSeenSent(draft) : [];
  const live = [draft.current?.token, draft.previous?.token, ...passing].filter(
    (token) => token !== undefined && !isDead(draft, token),
  );
  // A distribution that is not configured matters only for tokens that work, and an emergency does not wait for it.
  const matters = ({ configured }: Distribution, token: Token) =>
    configured || ((inGates.includes(token) || live.includes(token)) && !draft.revoked.includes(token));

  const lastCurrent = secret.versions.flatMap(({ versionId, token }) => (versionId === secret.previousId ? token : []));
  const senders: Journal["distributions"] = {};
  // Terraform may send AWSCURRENT at any moment, so that counts as sent while the secret has it.
  const current = draft.current?.token ?? NO_TOKEN;
  const sent = secret.unread || secret.versions.some(({ token }) => token === current) ? [current] : [];
  for (const distribution of distributions) {
    const { id, configured, deployed, sends } = distribution;
    const before = draft.distributions[id];
    const isCounted = !isSenderSetAside(draft, distribution, now);
    if (distribution.unread) {
      // A cut that skips it will read it in a moment.
      const unknown = distribution.unread === "skipped" ? [] : inGates;
      const maySend = (before?.sends ?? unknown).filter((token) => matters(distribution, token));
      if (before && maySend.length > 0) senders[id] = { ...before, sends: maySend };
      if (isCounted) sent.push(...maySend);
      continue;
    }
    if (!before && !sends.some((token) => matters(distribution, token))) continue;
    // With no record, it may have been sending anything that a gate accepts, or that was current last.
    const earlier = before?.sends ?? [...inGates, ...(configured && !deployed ? lastCurrent : [])];
    if (!before && configured) for (const token of earlier) setSending(draft, token, { is: "sent" });
    const maySend = unique(deployed ? sends : [...earlier, ...sends]).filter((token) => matters(distribution, token));
    const isUnchanged = sends.every((token) => earlier.includes(token));
    const deployedSince = deployed ? (isUnchanged ? (before?.deployedSince ?? now) : now) : undefined;
    if (maySend.length > 0) senders[id] = { sends: maySend, deployedSince };
    if (isCounted) sent.push(...maySend);
  }
  draft.distributions = senders;

  for (const token of tokensSeenSent(draft)) {
    if (!inGates.includes(token)) setSending(draft, token, { is: "unknown" });
    else if (sendingOf(draft, token).is === "sent") setSending(draft, token, { is: "stopped", at: now });
  }
  for (const token of sent) setSending(draft, token, { is: "sent" });
}
