import { MINUTE } from "../../lib/base/clock.ts";
import type { SiteGate } from "../../lib/simulator/site-gates.ts";
import { reconfigure } from "./configuration.ts";
import { type Breakage, NEVER, unitOf } from "./ledger.ts";
import type { Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

/** Leaves a gate out of the configuration, until a finding names it. */
export function unlist(scenario: Scenario, witness: Witness, gate: SiteGate): void {
  const { site, simulator, random } = scenario;
  const isIt = ({ arn }: Record<string, unknown>) => arn === gate.config.arn;
  const entry = site.config.gates.find(isIt) ?? gate.config;
  const unlisted: Witness["unlisted"] = { gate, listedAt: NEVER };
  witness.unlisted = unlisted;
  reconfigure(scenario, witness, `lacks ${gate.name}`, { gates: site.config.gates.filter((one) => !isIt(one)) });
  const breakage: Breakage = {
    text: `${gate.name} is not listed`,
    resources: [gate.arn],
    blocks: true,
    isPlain: false,
    clue: new RegExp(`${unitOf(gate.arn)}\\S* checks the token`),
    from: witness.now,
    to: NEVER,
    mend() {
      unlisted.listedAt = witness.now;
      reconfigure(scenario, witness, `gains ${gate.name}`, { gates: [...site.config.gates, entry] });
    },
  };
  witness.breakages.push(breakage);
  simulator.gateway.afterWrite(({ request }) => {
    if (unlisted.passedBy || witness.now >= unlisted.listedAt || !request.body.includes("rotate#journal")) return;
    const { search, rotation } = JSON.parse(JSON.parse(request.body).Item.json.S);
    const isForced = witness.requests.forces.some(({ key }) => /^(unlisted-check|not-searched)/.test(key));
    const hasFailed = simulator.gateway.calls.some(({ action, error }) => error && /^(elastic|wafv2)/.test(action));
    const goesOnUnsearched = search?.missed.some(
      ({ isDenied }: { isDenied: boolean }) => isDenied || rotation?.kind === "emergency",
    );
    if (witness.requests.isCutting(witness.now)) unlisted.passedBy = "cut";
    else if (isForced) unlisted.passedBy = "force";
    else if (hasFailed && goesOnUnsearched) unlisted.passedBy = "not searched";
    if (!unlisted.passedBy) return;
    // No finding may name it now, but its outage leads the operator there.
    const delay = random.integer(10, 60) * MINUTE;
    witness.disturbed(delay);
    simulator.clock.at(witness.now + delay, () => witness.mend(breakage));
  });
}

/** A new gate with a stranger's value is not written. That is lasting trouble, and right only if the gate is new and has such a value. */
export function watchAdoption({ site, simulator }: Scenario, witness: Witness): void {
  const waiting = new Map<SiteGate, Breakage>();
  simulator.gateway.afterWrite(({ request }) => {
    if (!request.body.includes("rotate#journal")) return;
    const { unadopted = [] } = JSON.parse(JSON.parse(request.body).Item.json.S);
    for (const gate of site.gates) {
      const isUnadopted = unadopted.some((id: string) => id.startsWith(gate.arn));
      const breakage = waiting.get(gate);
      if (breakage && !isUnadopted) breakage.to = Math.min(breakage.to, witness.now);
      if (!isUnadopted || (breakage && witness.now < breakage.to)) continue;
      const before = JSON.parse(witness.backups.at(-2) ?? "{}");
      const wasAdopted = !before.unadopted && Object.keys(before.gates ?? {}).some((id) => id.startsWith(gate.arn));
      const isUntouched = gate.history.versions.slice(1).every((version) => witness.ours.has(version));
      if (
        witness.journalLosses.length === 0 &&
        (wasAdopted || isUntouched) &&
        witness.unlisted?.gate !== gate &&
        simulator.secretsManager.secrets.length === 1
      )
        witness.violate(`${gate.name} is held for a value that is not new or not a stranger's`);
      const mend = () => gate.set([site.tokenAt("AWSCURRENT") ?? ""]);
      const text = `${gate.name} has a value that nobody sends`;
      const next = {
        text,
        resources: [gate.arn],
        blocks: true,
        isPlain: false,
        clue: /is not in the secret/,
        from: witness.now,
        to: NEVER,
        mend,
      };
      waiting.set(gate, next);
      witness.breakages.push(next);
    }
  });
}
