import { type GateConfig, gateId } from "../config.ts";
import type { Journal } from "../journal.ts";
import { lastKnownGate } from "../plan/last-known.ts";
import {
  type Gate,
  NO_TOKEN,
  type Observation,
  type SecretState,
  sameTokens,
  type Token,
  unique,
} from "../plan/model.ts";
import { readAlbGate } from "./alb-gate.ts";
import { Attempts, accountOf, type Skippable } from "./attempts.ts";
import type { GateReading } from "./gate.ts";
import { readSenders, type Senders } from "./senders.ts";
import type { Session } from "./session.ts";
import type { Vault } from "./vault.ts";
import { readWafGate } from "./waf-gate.ts";
import { completeSecret } from "./whole-secret.ts";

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
  const [current, collectSenders, readings] = await Promise.all([
    attempts.read(secretId, () => session.secret.readCurrent()),
    readSenders(session, journal, attempts, skipped),
    Promise.all(
      config.gates.map(async (gate) =>
        skipped.includes("gates") ? undefined : attempts.read(gateId(gate), () => readGate(session, gate)),
      ),
    ),
  ]);
  for (const value of readings.flatMap((reading) => reading?.values ?? [])) vault.keep(value);
  const senders = collectSenders();

  const sent = senders.distributions.flatMap(({ configured, sends }) => (configured ? sends : []));
  const inUse = unique([current?.labelled.token ?? NO_TOKEN, ...sent]).filter((token) => vault.has(token));
  const gates = config.gates.map((gate, index): Gate => {
    const [id, account, reading] = [gateId(gate), accountOf(gate.roleArn), readings[index]];
    if (reading) return { ...toGate(gate, reading, vault, inUse), account };
    return lastKnownGate(journal, {
      id,
      type: gate.type,
      account,
      unread: attempts.problemWith(id, account) ?? "skipped",
    });
  });

  const isAtRest =
    current !== undefined &&
    isResting(session, journal, current, [unique(sent), ...gates.map(({ accepts }) => accepts)]);
  const { secret, gaps } = await completeSecret(session, journal, attempts, secretId, current, isAtRest);
  const findings = senders.findings.map((finding) => ({
    ...finding,
    message: invocation.redactor.mask(finding.message),
  }));
  return {
    observation: { secret, gates, distributions: senders.distributions, gaps: [...senders.gaps, ...gaps], findings },
    gates: new Map(gates.flatMap(({ id }, index) => (readings[index] ? [[id, readings[index]] as const] : []))),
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

function readGate({ invocation: { aws }, config }: Session, gate: GateConfig): Promise<GateReading> {
  return gate.type === "alb-rule"
    ? readAlbGate(aws, gate, config.headerName)
    : readWafGate(aws, gate, config.headerName);
}

function toGate(config: GateConfig, reading: GateReading, vault: Vault, inUse: Token[]): Gate {
  const { values, ignoresCase, hasWildcards, lockToken, enforcement, mode, room, flaw } = reading;
  const tokensFor = (value: string): Token[] => {
    const exact = vault.keep(value);
    const alike = inUse.filter((token) => ignoresCase && vault.reveal(token).toLowerCase() === value.toLowerCase());
    return alike.length > 0 ? alike : [exact];
  };
  const patterns = values.filter((value) => hasWildcards && /[*?]/.test(value)).flatMap(tokensFor);
  const accepts = unique(values.flatMap(tokensFor));
  return { id: gateId(config), type: config.type, lockToken, accepts, patterns, enforcement, mode, room, flaw };
}
