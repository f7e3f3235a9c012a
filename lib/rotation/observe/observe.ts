import { unique } from "../../base/unique.ts";
import { type GateConfig, gateId, isGateSet } from "../config.ts";
import { type Journal, seenOn } from "../journal.ts";
import { type Observation, type SecretState, sameTokens, type Token } from "../model.ts";
import { Attempts, type Skippable } from "./attempts.ts";
import type { GateReading } from "./gates/gate.ts";
import { Gates } from "./gates/gates.ts";
import { KnownTokens } from "./gates/known-tokens.ts";
import { readGates } from "./gates/read-gates.ts";
import { hashOf } from "./secret/vault.ts";
import { completeSecret } from "./secret/whole-secret.ts";
import { rewrittenOrigins } from "./senders/origins.ts";
import { readSenders, type Senders } from "./senders/senders.ts";
import type { Session } from "./session.ts";

/** An observation, and the documents behind it, which a write edits. */
export interface Reading {
  observation: Observation;
  gates: Map<string, GateReading>;
  distributions: Senders["documents"];
  /** What each read that failed threw, by resource. */
  errors: Map<string, unknown>;
}

/** Reads all that can be read. It throws only if the secret cannot be, and the journal has never seen it. */
export async function observe(session: Session, journal: Journal, skipped: Skippable[] = []): Promise<Reading> {
  const { invocation, config, vault } = session;
  const attempts = new Attempts(session, journal);
  const secretId = journal.secretArn ?? config.secretId;
  const [current, collectSenders, entries] = await Promise.all([
    attempts.read(secretId, () => session.secret.readCurrent()),
    readSenders(session, journal, attempts, skipped),
    skipped.includes("gates") ? [] : readGates(session, journal, attempts),
  ]);
  const isNewSet = (gate: GateConfig) => isGateSet(gate) && !journal.gateSets?.includes(gateId(gate));
  // Which of its rules are ours is decided once, and by what CloudFront sends, so not even a cut may skip that.
  if (skipped.includes("distributions") && config.gates.some((gate, index) => entries[index] && isNewSet(gate)))
    return observe(session, journal);
  // Other tenants' values are masked too, since AWS may quote a whole web ACL.
  for (const entry of entries.flatMap((one) => one ?? []))
    for (const { values } of "gate" in entry ? [entry.gate] : entry.set.checks)
      for (const value of values) vault.keep(value);
  const senders = collectSenders();
  const { distributions } = senders;
  const interpret = (secret: SecretState | undefined) => {
    const known = new KnownTokens(journal, vault, secret, distributions);
    return { known, gates: new Gates(session, journal, attempts, known, entries) };
  };

  const first = interpret(current);
  const sent = unique(distributions.flatMap(({ configured, sends }) => (configured ? sends : [])));
  const hasNewSet = config.gates.some(isNewSet);
  const onEdges = config.distributions.flatMap(({ id }) => seenOn(journal, id));
  const holdings = [[...sent, ...onEdges], ...first.gates.all.map(({ accepts }) => accepts)];
  const isAtRest = current !== undefined && !hasNewSet && isResting(session, journal, current, holdings);
  const { secret, gaps } = await completeSecret(session, journal, attempts, secretId, current, isAtRest);
  // The secret's other versions may show more values to be ours.
  const { known, gates } = secret === current ? first : interpret(secret);

  const origins = rewrittenOrigins(senders.documents);
  const searched = [config.headerName, config.gates, unique(origins.map(({ host }) => host)).sort()];
  const findings = [...senders.findings, ...gates.findings];
  return {
    observation: {
      secret,
      gates: gates.all,
      distributions,
      gaps: [...senders.gaps, ...gaps],
      findings: findings.map((finding) => ({ ...finding, message: invocation.redactor.mask(finding.message) })),
      searchScope: config.discoverChecks ? hashOf(JSON.stringify(searched)) : undefined,
      origins,
      search: session.search,
      gateSets: gates.sets,
      spellings: { ...(gates.all.some(({ unread }) => unread) && journal.spellings), ...known.spellings },
    },
    gates: gates.readings,
    distributions: senders.documents,
    errors: attempts.errors,
  };
}

/** With nothing to do, AWSCURRENT is all that matters of the secret. */
function isResting({ request }: Session, journal: Journal, { labelled }: SecretState, holdings: Token[][]): boolean {
  const hasWork = journal.rotation || request.action === "step" || Object.keys(journal.unwantedPending).length > 0;
  const everywhere = [[journal.current?.token ?? labelled.token], ...holdings];
  return !hasWork && everywhere.every((tokens) => sameTokens(tokens, [labelled.token]));
}
