import { isAlb, roomOf } from "../../lib/simulator/site-gates.ts";
import { NEVER } from "./ledger.ts";
import { isFound, mayLoseItsToken, mayLoseTheJournal, TENANTS_TOKEN } from "./listeners.ts";
import type { Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

/** A change from outside. It returns what it did, or undefined if it does not apply to this site. */
type Drift = (scenario: Scenario, witness: Witness) => string | undefined;

/** A token that Terraform could have read from AWSCURRENT at some time, most often the last but one. */
function savedToken({ random }: Scenario, { lineage }: Witness): string {
  return ((random.chance(0.7) && lineage.at(-2)) || random.pick(lineage)).token;
}

function terraformApply(scenario: Scenario, witness: Witness, token: string | undefined, how: string): string {
  const { site, random } = scenario;
  const live = site.distributions.filter(({ deletedAt }) => deletedAt === NEVER);
  const chosen = random.chance(0.5) ? live : [random.pick(live)];
  for (const distribution of chosen) {
    distribution.apply({ ...site.settingsFor(distribution.id, token), comment: `apply ${random.hex(2)}` });
  }
  return `a ${how} Terraform apply sets ${chosen.map(({ id }) => id).join(", ")} to ${witness.name(token)}`;
}

function setGate(scenario: Scenario, witness: Witness, change: (tokens: string[], isAlb: boolean) => string[]) {
  const { site, random } = scenario;
  const gate = random.pick(site.gates);
  const { spec } = gate;
  const tokens = [...new Set(change(gate.tokens(), isAlb(spec)))];
  // A web ACL that has lost its rule needs a person, by design.
  if (tokens.length > roomOf(spec) || (tokens.length === 0 && (spec.type === "waf-web-acl" || spec.everyPlace)))
    return undefined;
  if (!mayLoseItsToken(witness, gate)) return undefined;
  gate.set(tokens);
  return `someone sets ${gate.name} to ${tokens.map((token) => witness.name(token)).join(", ") || "no check"}`;
}

export const stalePlan: Drift = (scenario, witness) =>
  terraformApply(scenario, witness, savedToken(scenario, witness), "stale");

/** It may bring back a pause, which lasts until an answer shows none. */
export function restore({ simulator, random }: Scenario, witness: Witness, index: number): string | undefined {
  const backup = witness.backups[index];
  if (!backup) return undefined;
  simulator.dynamoDb.items.set("rotate#journal", { ...(backup.item as object), revision: { S: random.hex(8) } });
  witness.lostJournal(backup);
  if (witness.requests.of("pause").length > 0) {
    const span = { from: witness.now, to: NEVER };
    witness.disturbances.push(span);
    witness.requests.listeners.push(({ sentAt, result }) => {
      if (span.to < NEVER || sentAt < span.from || !result?.report || result.report.pausedSince) return;
      span.to = Math.max(
        span.from,
        ...witness.requests.of("resume").map(({ endedAt }) => Math.min(endedAt, witness.now)),
      );
    });
  }
  return `someone restores journal ${index + 1} of ${witness.backups.length}`;
}

const restoreJournal: Drift = (scenario, witness) =>
  mayLoseTheJournal(scenario)
    ? restore(scenario, witness, scenario.random.integer(0, witness.backups.length - 1))
    : undefined;

export const DRIFTS: Drift[] = [
  stalePlan,
  stalePlan,
  (scenario, witness) => terraformApply(scenario, witness, scenario.site.tokenAt("AWSCURRENT"), "fresh"),
  (scenario, witness) => setGate(scenario, witness, () => [savedToken(scenario, witness)]),
  (scenario, witness) =>
    setGate(scenario, witness, (tokens) => tokens.toSpliced(scenario.random.integer(0, tokens.length), 1)),
  (scenario, witness) => setGate(scenario, witness, () => []),
  (scenario, witness) => setGate(scenario, witness, () => [`stranger${scenario.random.hex(2)}`]),
  (scenario, witness) =>
    setGate(scenario, witness, (tokens, isAlb) => [
      ...tokens,
      isAlb && scenario.random.chance(0.3) ? "*" : `stranger${scenario.random.hex(2)}`,
    ]),
  (scenario, witness) => setGate(scenario, witness, (tokens) => [...tokens, TENANTS_TOKEN]),
  ({ site, random }) => {
    const gate = random.pick(site.gates);
    if (!["waf-rule-group", "verifier"].includes(gate.spec.type) || isFound(gate)) return undefined;
    gate.set(gate.tokens(), true);
    return `someone sets ${gate.name} to count`;
  },
  ({ site, simulator, random }) => {
    const entity = simulator.waf.entities.get(random.pick(site.gates).arn);
    entity?.replace({ ...entity.settings, Description: `edit ${random.hex(2)}` });
    return entity && "someone edits a WAF description";
  },
  ({ site, random }, witness) => {
    if (Object.keys(site.secret.state.values).length >= 100) return undefined;
    const token = `ByHand${random.hex(8)}`;
    site.secret.put(site.secretText(token));
    witness.becameCurrent(token);
    if (witness.requests.mayBeInEmergency) witness.setInEmergency.add(token);
    return `someone stores ${witness.name(token)} as AWSCURRENT`;
  },
  ({ site }, witness) => {
    const versionId = site.secret.state.labels.AWSPREVIOUS;
    // Without the journal, or before it has seen the token, an old token cannot be told from a new one.
    const isKnown = site.gates.some((gate) => gate.tokens().includes(site.tokenAt("AWSCURRENT") ?? ""));
    const wasInUse = site.gates.some((gate) =>
      gate.history.versions.some((_, at) => gate.tokens(at).includes(site.tokenAt("AWSPREVIOUS") ?? "")),
    );
    if (!versionId || witness.journalLosses.length > 0 || !isKnown || !wasInUse) return undefined;
    site.secret.label("AWSCURRENT", versionId);
    return `someone moves AWSCURRENT back to ${witness.name(site.tokenAt("AWSCURRENT"))}`;
  },
  (scenario, witness) => {
    if (!mayLoseTheJournal(scenario)) return undefined;
    scenario.simulator.dynamoDb.items.delete("rotate#journal");
    witness.lostJournal();
    return "someone deletes the journal";
  },
  restoreJournal,
];

/** In a storm: more of what undoes a write of ours, and tokens that only an open gate admits. */
export const STORM_DRIFTS: Drift[] = [
  ...DRIFTS,
  ...Array<Drift>(5).fill(stalePlan),
  (scenario, witness) => terraformApply(scenario, witness, `unknown${scenario.random.hex(2)}`, "mistaken"),
  (scenario, witness) => setGate(scenario, witness, (tokens, isAlb) => (isAlb ? ["*"] : tokens)),
];
