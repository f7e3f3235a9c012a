import { addApp, HEADER, type SiteGate } from "../../lib/simulator/site-gates.ts";
import { NEVER } from "./ledger.ts";
import { hashOf } from "./requests.ts";
import { type Scenario, STALEST_READ } from "./scenario.ts";
import type { Witness } from "./witness.ts";

// Rules that the configuration does not name: review apps that come and go, and another tenant's.

export const TENANTS_TOKEN = "another0tenants0token";

export const isFound = ({ spec }: SiteGate): boolean => spec.type === "alb-listener" || spec.everyPlace === true;

export const isApp = ({ path }: SiteGate): boolean => path !== "/";

const listenersOf = ({ site }: Scenario) =>
  site.gates.filter((gate) => gate.spec.type === "alb-listener" && !isApp(gate));

const storedJournal = ({ simulator }: Scenario): string =>
  simulator.dynamoDb.items.get("rotate#journal")?.json?.S ?? "";

/** A rule that has lost our token is ours only by the journal. Without either it is a stranger's, by design. */
export const mayLoseItsToken = (scenario: Scenario, gate: SiteGate): boolean =>
  !isFound(gate) || storedJournal(scenario).includes(gate.arn);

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
  const { current } = JSON.parse(storedJournal(scenario) || "{}");
  if (listeners.length === 0 || current?.token !== hashOf(token)) return;
  const listener = random.pick(listeners);
  const app = addApp(simulator, listener, `app-${site.gates.length + 1}`, token);
  site.gates.push(app);
  for (const { resources } of witness.broken) if (resources.includes(listener.arn)) resources.push(app.arn);
  say(`${app.name} appears beside ${listener.name}, with ${witness.name(token)}`);
  witness.disturbed();
}
