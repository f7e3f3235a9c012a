import { settleAll } from "../../base/errors.ts";
import { type GateConfig, gateId } from "../config.ts";
import type { Journal } from "../journal.ts";
import { type Gate, NO_TOKEN, type Observation, sameTokens, type Token, unique } from "../plan/model.ts";
import { readAlbGate } from "./alb-gate.ts";
import type { GateReading } from "./gate.ts";
import { readSenders, type Senders } from "./senders.ts";
import type { Session } from "./session.ts";
import type { Vault } from "./vault.ts";
import { readWafGate } from "./waf-gate.ts";

/** An observation, and the documents behind it, which a write edits. */
export interface Reading {
  observation: Observation;
  gates: Map<string, GateReading>;
  distributions: Senders["documents"];
}

export async function observe(session: Session, journal: Journal): Promise<Reading> {
  const { invocation, config, request, vault } = session;
  const isEmergency =
    journal.rotation?.kind === "emergency" || (request.action === "rotate" && request.emergency === true);
  const [current, senders, readings] = await settleAll([
    session.secret.readCurrent(),
    readSenders(invocation.aws, config, vault, isEmergency),
    settleAll(config.gates.map(async (gate) => [gate, await readGate(session, gate)] as const)),
  ]);

  const { token } = current.labelled;
  const configured = senders.distributions.filter(({ configured }) => configured);
  const inUse = unique([token, ...configured.flatMap(({ sends }) => sends)]).filter((one) => one !== NO_TOKEN);
  const gates = readings.map(([gate, reading]) => toGate(gate, reading, vault, inUse));

  const isAtRest =
    !journal.rotation &&
    request.action !== "step" &&
    Object.keys(journal.unwantedPending).length === 0 &&
    [inUse, [journal.current?.token ?? token], ...gates.map(({ accepts }) => accepts)].every((some) =>
      sameTokens(some, [token]),
    );
  const versions = [journal.current, journal.previous, journal.rotation, journal.rotation?.replaces, request];
  const versionIds = versions.flatMap((one) => (one && "versionId" in one ? one.versionId : []));
  const secret = isAtRest ? current : await session.secret.readMore(current, versionIds);

  const findings = senders.findings.map((finding) => ({
    ...finding,
    message: invocation.redactor.mask(finding.message),
  }));
  return {
    observation: { secret, gates, distributions: senders.distributions, findings },
    gates: new Map(readings.map(([gate, reading]) => [gateId(gate), reading])),
    distributions: senders.documents,
  };
}

function readGate({ invocation: { aws }, config }: Session, gate: GateConfig): Promise<GateReading> {
  return gate.type === "alb-rule"
    ? readAlbGate(aws, gate, config.headerName)
    : readWafGate(aws, gate, config.headerName);
}

function toGate(config: GateConfig, reading: GateReading, vault: Vault, inUse: Token[]): Gate {
  const { values, ignoresCase, hasWildcards, lockToken, enforcement, mode, room } = reading;
  const tokensFor = (value: string): Token[] => {
    const exact = vault.keep(value);
    const alike = inUse.filter((token) => ignoresCase && vault.reveal(token).toLowerCase() === value.toLowerCase());
    return alike.length > 0 ? alike : [exact];
  };
  const patterns = values.filter((value) => hasWildcards && /[*?]/.test(value)).flatMap(tokensFor);
  const accepts = unique(values.flatMap(tokensFor));
  return { id: gateId(config), type: config.type, lockToken, accepts, patterns, enforcement, mode, room };
}
