import { MINUTE } from "../../lib/base/clock.ts";
import type { Finding } from "../../lib/reconciler/result.ts";
import type { CallRecord } from "../../lib/simulator/gateway.ts";
import type { SiteGate } from "../../lib/simulator/site-gates.ts";
import { reconfigure } from "./configuration.ts";
import { type Breakage, isJournalWrite, NEVER, unitOf } from "./ledger.ts";
import type { Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

/** The search for other checks is what reads without the lease. */
function isOfSearch({ simulator }: Scenario, { invocation, sentAt }: CallRecord): boolean {
  const isOnLease = (call: CallRecord) =>
    call.invocation === invocation && call.sentAt < sentAt && call.request.body.includes("rotate#lease");
  return simulator.gateway.calls.findLast(isOnLease)?.action === "dynamodb:DeleteItem";
}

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
  simulator.gateway.afterWrite((call) => {
    const { requests, now } = witness;
    if (unlisted.passedBy || now >= unlisted.listedAt || !isJournalWrite(call)) return;
    const stopsNothing = ({ error = "" }: CallRecord) => /Denied/.test(error) || requests.mayBeInEmergency;
    const isMissed = (one: CallRecord) => one.error && /^(elastic|wafv2|sts)/.test(one.action) && stopsNothing(one);
    if (requests.cuts.some(({ to }) => now <= to)) unlisted.passedBy = "cut";
    else if (requests.wasForced(-NEVER, now)) unlisted.passedBy = "force";
    else if (simulator.gateway.calls.some((one) => isMissed(one) && isOfSearch(scenario, one)))
      unlisted.passedBy = "not searched";
    if (!unlisted.passedBy) return;
    // No finding may name it now, but its outage leads the operator there.
    const delay = random.integer(10, 60) * MINUTE;
    witness.disturbed(delay);
    simulator.clock.at(witness.now + delay, () => witness.mend(breakage));
  });
}

/** A new gate with a stranger's value is held. That is lasting trouble, and right only if the gate is new and has such a value. */
export function watchAdoption({ site, simulator }: Scenario, witness: Witness): void {
  const { requests, journalLosses, ours } = witness;
  const held = new Map<SiteGate, Breakage>();
  requests.listeners.push(({ result }) => {
    for (const gate of result?.report ? site.gates : []) {
      const findings = result?.findings ?? [];
      const has = (code: string, test: (finding: Finding) => boolean) =>
        findings.some((one) => one.code === code && test(one));
      const isAbout = ({ resource }: Finding) => resource.startsWith(gate.arn);
      const isVacant = has("no-check", ({ message }) => message.includes(gate.arn));
      const isOpenAndVacant = has("gate-open", (one) => isAbout(one) && one.message.includes("one of our tokens"));
      // Its listener or "*" has no rule of ours, since a distribution outside the configuration sends that token too.
      const isUnlisted = (isVacant || isOpenAndVacant) && has("unlisted-check", isAbout);
      const isHeld = has("unknown-value", isAbout) || isVacant || isUnlisted;
      const breakage = held.get(gate);
      if (breakage && !isHeld) breakage.to = Math.min(breakage.to, witness.now);
      if (!isHeld || (breakage && witness.now < breakage.to)) continue;
      const edits = gate.history.versions.slice(1).flatMap((version) => (ours.has(version) ? [] : version.writtenAt));
      const wasEditedWhenNew = edits.some((at) => !requests.wasReported(gate.arn, -NEVER, at));
      const wasReplacedUnseen = witness.lineage.length > 2 && !requests.wasReported(gate.arn);
      const hasNewPast = journalLosses.length > 0 || simulator.secretsManager.secrets.length > 1 || wasReplacedUnseen;
      if (!wasEditedWhenNew && !hasNewPast && witness.unlisted?.gate !== gate)
        witness.violate(`${gate.name} is held for a value that is not new or not a stranger's`);
      const next = {
        text: `${gate.name} has a value that nobody sends`,
        resources: [gate.arn],
        blocks: true,
        isPlain: false,
        clue: /is not in the secret|ask for other values|checks the token/,
        isUnlisted,
        from: Math.min(witness.now, ...edits.slice(-1), ...journalLosses.slice(-1)),
        to: NEVER,
        mend: () => gate.set([site.tokenAt("AWSCURRENT") ?? ""]),
      };
      held.set(gate, next);
      witness.breakages.push(next);
    }
  });
}
