import type { Finding } from "../../../reconciler/result.ts";
import { hasSeenGate, isDead, type Journal, ownTokens } from "../../journal.ts";
import type { Gate, Observation, Token } from "../../model.ts";
import { FORCE, isForced } from "../waivers.ts";

// A gate that we meet for the first time may serve someone whom we cannot see. It is not written until nothing says so.
// Once it is adopted, whatever else appears in it is drift.

export const isUnadopted = ({ unadopted = [] }: Journal, id: string): boolean => unadopted.includes(id);

export const isNewGate = (journal: Journal, id: string): boolean =>
  !hasSeenGate(journal, id) || isUnadopted(journal, id);

/** `known` is the journal before it took in this observation. */
export function rememberAdoption(draft: Journal, known: Journal, observation: Observation): void {
  const unadopted = observation.gates.filter(
    (gate) =>
      isNewGate(known, gate.id) &&
      (gate.unread ? isUnadopted(draft, gate.id) : objections(draft, observation, gate).length > 0),
  );
  draft.unadopted = unadopted.length > 0 ? unadopted.map(({ id }) => id) : undefined;
}

export const adoptionFindings = (journal: Journal, observation: Observation): Finding[] =>
  observation.gates.flatMap((gate) =>
    isUnadopted(journal, gate.id) && !gate.unread ? objections(journal, observation, gate) : [],
  );

function objections(journal: Journal, observation: Observation, gate: Gate): Finding[] {
  const { rotation } = journal;
  const strangers = rotation?.kind === "emergency" ? [] : unknownValues(journal, observation, gate);
  return [
    ...(gate.twin && !rotation?.cutTraffic ? [wouldShadow(gate.id, gate.twin)] : []),
    ...(strangers.length > 0 ? [unknownValue(gate.id, strangers)] : []),
  ].filter(({ code, resource }) => !isForced(journal, code, resource));
}

function unknownValues(journal: Journal, { secret, distributions, searchScope }: Observation, gate: Gate): Token[] {
  if (searchScope === undefined) return [];
  const known = [
    ...ownTokens(journal),
    ...secret.versions.map(({ token }) => token),
    ...distributions.flatMap(({ sends, wouldSend = [] }) => [...sends, ...wouldSend]),
    ...gate.patterns,
  ];
  return gate.accepts.filter((token) => !known.includes(token) && !isDead(journal, token));
}

const unknownValue = (id: string, tokens: Token[]): Finding => {
  const terraform =
    'distributions = [{ id = "ITS_ID", origin_ids = ["ITS_ORIGIN"], role_arn = "A_ROLE_IN_ITS_ACCOUNT" }]';
  return {
    code: "unknown-value",
    level: "hold",
    resource: id,
    terraform,
    message:
      `${id} accepts ${tokens.join(" and ")}, which is not in the secret and which no distribution that can be listed sends, so it is not written. ` +
      `If nobody sends that value, run ${FORCE}, which removes it. If a distribution in another account does, add it to the entries that you have: ${terraform}`,
  };
};

const wouldShadow = (id: string, twin: string): Finding => ({
  code: "would-shadow",
  level: "hold",
  resource: id,
  message:
    `Only the header's value tells ${id} from ${twin}, so with one token in both, one would take the other's requests. It is not written. ` +
    'If that header routes requests, set "headerName" to the one that carries the token. ' +
    "If the rules serve two sites, give each its own host or path, or its own deployment. " +
    `If one rule may take the requests of both, run ${FORCE}.`,
});
