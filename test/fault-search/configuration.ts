import { MINUTE } from "../../lib/base/clock.ts";
import { ACCOUNT, REGION } from "../../lib/simulator/api.ts";
import { createGate, type SiteGate } from "../../lib/simulator/site-gates.ts";
import { isEntryOf, NEVER } from "./ledger.ts";
import type { Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

// Changes to the configuration, as Terraform makes them: at any stage, and without waiting for the rotator.

export function reconfigure(
  { site, simulator, say }: Scenario,
  witness: Witness,
  what: string,
  change: object = {},
): void {
  simulator.configure("rotate", Object.assign(site.config, change));
  say(`the configuration ${what}`);
  witness.disturbed();
}

export function configureDistribution(scenario: Scenario, witness: Witness, id: string): void {
  if (witness.isConfigured(id)) return;
  witness.configuredAt.set(id, witness.now);
  reconfigure(scenario, witness, `gains ${id}`, { distributions: [...scenario.site.config.distributions, { id }] });
}

/** The new secret has a copy of AWSCURRENT, or a token of its own. */
export function changeSecret(scenario: Scenario, witness: Witness, isCopy: boolean): void {
  const { site, simulator, random } = scenario;
  const token = (isCopy && site.tokenAt("AWSCURRENT")) || `other${random.hex(8)}`;
  site.secret = simulator.secretsManager.create(`secret-${random.hex(4)}`);
  site.secret.put(site.secretText(token));
  witness.stored(token);
  if (isCopy && token !== witness.lineage.at(-1)?.token) witness.earlierTokenNamedAt = witness.now;
  if (!witness.revoked.has(token) || !witness.displaced.has(token)) witness.becameCurrent(token);
  if (witness.requests.mayBeInEmergency) witness.setInEmergency.add(token);
  reconfigure(scenario, witness, `names another secret, which holds ${witness.name(token)}`, {
    secretId: site.secret.arn,
  });
}

function setMode(scenario: Scenario, witness: Witness, gate: SiteGate, mode: "block" | "count"): void {
  const gates = scenario.site.config.gates.map((one) => (isEntryOf(gate, one) ? { ...one, mode } : one));
  reconfigure(scenario, witness, `has ${gate.name} ${mode}`, { gates });
}

export const CHANGES: ((scenario: Scenario, witness: Witness) => void)[] = [
  (scenario, witness) => changeSecret(scenario, witness, scenario.random.chance(0.5)),
  (scenario, witness) => {
    const { site, random } = scenario;
    const id = `NEW${random.hex(2).toUpperCase()}`;
    const distribution = site.addDistribution(id, site.tokenAt("AWSCURRENT"), { enabled: false });
    site.send(distribution, site.tokenAt("AWSCURRENT"));
    site.distributions.push(distribution);
    witness.configuredAt.set(id, NEVER);
    configureDistribution(scenario, witness, id);
  },
  (scenario, witness) => {
    const { site, simulator } = scenario;
    if (!site.spec.sendsHeader) return;
    const name = `alb-${site.gates.length + 1}`;
    const gate = createGate(simulator, { type: "alb-rule" }, name, { account: ACCOUNT, region: REGION }, "placeholder");
    gate.set([site.tokenAt("AWSCURRENT") ?? ""]);
    site.gates.push(gate);
    reconfigure(scenario, witness, `gains ${name}`, { gates: [...site.config.gates, gate.config] });
  },
  (scenario, witness) => {
    const { site, simulator, random } = scenario;
    const gate = random.pick(site.gates);
    if (
      !["waf-rule-group", "verifier"].includes(gate.spec.type) ||
      gate.spec.everyPlace ||
      gate === witness.unlisted?.gate ||
      witness.counting.some(({ arn }) => arn === gate.arn)
    )
      return;
    const span = { arn: gate.arn, from: witness.now, to: witness.now + random.integer(1, 20) * MINUTE };
    witness.counting.push(span);
    setMode(scenario, witness, gate, "count");
    witness.disturbed(span.to - span.from);
    simulator.clock.at(span.to, () => setMode(scenario, witness, gate, "block"));
  },
];
