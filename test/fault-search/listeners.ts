import { addApp, HEADER, type SiteGate } from "../../lib/simulator/site-gates.ts";
import { NEVER } from "./ledger.ts";
import { type Scenario, STALEST_READ } from "./scenario.ts";
import type { Witness } from "./witness.ts";

// Rules that the configuration does not name: review apps that come and go, and another tenant's.

export const TENANTS_TOKEN = "another0tenants0token";

export const isFound = ({ spec }: SiteGate): boolean => spec.type === "alb-listener" || spec.everyPlace === true;

export const isApp = ({ path }: SiteGate): boolean => path !== "/";

const listenersOf = ({ site }: Scenario) =>
  site.gates.filter((gate) => gate.spec.type === "alb-listener" && !isApp(gate));

/** A rule that has lost our token is ours only if it was seen with it. Otherwise it is a stranger's, by design. */
export const mayLoseItsToken = ({ requests }: Witness, gate: SiteGate): boolean =>
  !isFound(gate) || requests.wasReported(gate.arn);

export function mayLoseTheJournal({ site, simulator }: Scenario): boolean {
  const since = simulator.clock.now() - STALEST_READ;
  const token = site.tokenAt("AWSCURRENT") ?? "";
  return site.gates
    .filter((gate) => isFound(gate) && gate.deletedAt() === NEVER)
    .every(({ history, tokens }) =>
      history.versions.every(
        (_, at) => (history.versions[at + 1]?.writtenAt ?? NEVER) < since || tokens(at).includes(token),
      ),
    );
}

/** G4: whatever happens, its rule is never written. */
export function addTenants(scenario: Scenario, witness: Witness): void {
  const rules = listenersOf(scenario).map(({ loadBalancer }) =>
    loadBalancer.addRule({
      Conditions: [
        { Field: "path-pattern", PathPatternConfig: { Values: ["/tenant"] } },
        { Field: "http-header", HttpHeaderConfig: { HttpHeaderName: HEADER, Values: [TENANTS_TOKEN] } },
      ],
      Actions: [{ Type: "forward", TargetGroupArn: "arn:aws:elasticloadbalancing:::targetgroup/tenant/1" }],
    }),
  );
  scenario.simulator.gateway.afterWrite(({ resources }) => {
    if (rules.some(({ arn }) => arn === resources[0])) witness.violate("G4: another tenant's rule was written");
  });
}

/** A rule appears, with AWSCURRENT as Terraform would read it; or one vanishes. */
export function changeApps(scenario: Scenario, witness: Witness): void {
  const { site, simulator, random, say } = scenario;
  const listeners = listenersOf(scenario);
  const apps = site.gates.filter((gate) => isApp(gate) && gate.deletedAt() === NEVER);
  const token = site.tokenAt("AWSCURRENT") ?? "";
  if (apps.length > 0 && random.chance(0.4)) {
    const app = random.pick(apps);
    app.delete();
    say(`${app.name} vanishes`);
    return;
  }
  // A token that is gone again before the rotator has looked is a stranger's to it.
  const isKnown = token === witness.lineage.at(-1)?.token && !witness.setInEmergency.has(token);
  if (
    listeners.length === 0 ||
    !isKnown ||
    !listeners.every(({ tokens, arn }) => tokens().includes(token) && witness.requests.wasReported(arn))
  )
    return;
  const listener = random.pick(listeners);
  const app = addApp(simulator, listener, `app-${site.gates.length + 1}`, token);
  site.gates.push(app);
  for (const { resources } of witness.broken) if (resources.includes(listener.arn)) resources.push(app.arn);
  say(`${app.name} appears beside ${listener.name}, with ${witness.name(token)}`);
  witness.disturbed();
}
