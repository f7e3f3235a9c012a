import { unique } from "../../../base/unique.ts";
import { isDead, type Journal } from "../../journal.ts";
import {
  ANY_TOKEN,
  admitsAnyone,
  type Distribution,
  type Observation,
  type SecretState,
  type Token,
} from "../../model.ts";
import { isGone, isSenderSetAside } from "../waivers.ts";

// The record of what each distribution may send. It rests on an ETag, which we account for by having read or written it.
//
// | Its ETag is       | It is deployed | Its edges may have                                  |
// |-------------------|----------------|-----------------------------------------------------|
// | accounted for     | no             | What the record had, and its settings               |
// | not accounted for | no             | Those, and ANY_TOKEN: we may have missed a version  |
// | either            | yes            | Its settings. The rest has yet to drain             |
//
// So two applies between two looks, a write that died unrecorded, and a lost or restored journal are all one case.
// `sentUntil` sums the records up by token: null while some edge may have it, and then the time when that ended.

export function rememberSenders(draft: Journal, observation: Observation, now: number, drain: number): void {
  const { secret, gates, distributions } = observation;
  const inGates = gates.flatMap((gate) =>
    isGone(gate, now) ? [] : gate.accepts.filter((token) => !gate.patterns.includes(token)),
  );
  // A gate that has lost its check no longer shows which tokens work.
  const passing = gates.some(admitsAnyone) ? Object.keys(draft.sentUntil) : [];
  const live = [draft.current?.token, draft.previous?.token, ...passing].filter((one) => one && !isDead(draft, one));
  // A distribution that is not configured matters only for tokens that work, and an emergency does not wait for it.
  const matters = ({ configured }: Distribution, token: Token) =>
    configured || ([...inGates, ...live].includes(token) && !draft.revoked.includes(token));

  const sent = intended(draft, secret);
  const records: Journal["distributions"] = {};
  for (const distribution of distributions) {
    const { id, configured, unread, etag, deployed, sends } = distribution;
    const before = draft.distributions[id];
    if (!before && (unread || !sends.some((token) => matters(distribution, token)))) continue;
    const isUnchanged =
      before !== undefined && before.etag === etag && (deployed || before.deployedSince === undefined);
    const isAccountedFor = isUnchanged || !configured || unread !== undefined;
    // With no record, what the gates hold may have been sent until now, and so gets its overlap.
    const earlier = [...(before?.sends ?? inGates), ...(isAccountedFor ? [] : [ANY_TOKEN])];
    const onEdges = unique(unread ? earlier : deployed ? sends : [...earlier, ...sends]).filter((token) =>
      matters(distribution, token),
    );
    const isAsBefore = isAccountedFor && sends.every((token) => earlier.includes(token));
    const deployedSince = deployed ? ((isAsBefore ? before?.deployedSince : undefined) ?? now) : undefined;
    if (onEdges.length > 0) records[id] = { sends: onEdges, etag: unread ? before?.etag : etag, deployedSince };
    if (isSenderSetAside(draft, distribution, now)) continue;
    for (const token of configured ? earlier : []) draft.sentUntil[token] = null;
    sent.push(...onEdges);
  }
  draft.distributions = records;

  for (const [token, until] of Object.entries(draft.sentUntil)) {
    if (until === null) draft.sentUntil[token] = now;
    else if (now >= until + drain && ![...inGates, ANY_TOKEN].includes(token)) delete draft.sentUntil[token];
  }
  for (const token of sent) draft.sentUntil[token] = null;
}

/** The intent counts as sent before any distribution has it, unless none will be given it: it would only fill a gate. */
function intended({ current, revoked, rotation }: Journal, secret: SecretState): Token[] {
  if (!current) return [];
  const { token } = current;
  const isLeftBehind = revoked.includes(token) && ![secret.labelled.token, rotation?.cutTo].includes(token);
  return secret.unread || (secret.versions.some((one) => one.token === token) && !isLeftBehind) ? [token] : [];
}
