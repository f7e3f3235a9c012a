import { ResourceError } from "../../../base/errors.ts";
import type { Finding } from "../../../reconciler/result.ts";
import { type GateConfig, gateId, isGateSet, MOST_FOUND_GATES, roleOf, setOf } from "../../config.ts";
import { hasSeenGate, type Journal } from "../../journal.ts";
import { type Gate, MOST_TOKENS_IN_A_GATE } from "../../model.ts";
import { lastKnownGate } from "../../plan/memory/last-known.ts";
import { isNewGate } from "../../plan/rules/adoption.ts";
import { type Attempts, accountOf } from "../attempts.ts";
import type { Session } from "../session.ts";
import { type Check, type CheckSet, type GateReading, MATCH_WHOLE_VALUES } from "./gate.ts";
import type { KnownTokens } from "./known-tokens.ts";
import type { Entry } from "./read-gates.ts";
import { twinOf } from "./twins.ts";
import { tooDeepForTerraform } from "./waf-depth.ts";

const MOST_NAMED = 10;

/** The id of a rule, from that of a place in it. */
export const ruleOf = (id: string): string => id.split("#", 2).join("#");

/** Why a check cannot be a gate as it is, and what to do. */
export const obstacleIn = (check: Check, isHeld: boolean): string | undefined =>
  check.problem ??
  (isHeld || check.values.length === 0 ? undefined : `matches only part of the token. ${MATCH_WHOLE_VALUES}`);

/** The planner's gates: one for each rule that the configuration names, and one for each that a listener or "*" stands for. */
export class Gates {
  readonly all: Gate[] = [];
  readonly readings = new Map<string, GateReading>();
  readonly findings: Finding[] = [];
  /** Those that have ever been read. */
  readonly sets: string[] = [];
  readonly #named: string[];
  /** How many more rules the journal can take in. */
  #room: number;

  constructor(
    private readonly session: Session,
    private readonly journal: Journal,
    private readonly attempts: Attempts,
    private readonly known: KnownTokens,
    entries: (Entry | undefined)[],
  ) {
    const { gates, headerName } = session.config;
    this.#named = gates.filter((one) => !isGateSet(one)).map(gateId);
    const kept = gates.flatMap((config, index) => {
      const entry = entries[index];
      const isStillThere = (id: string) => !entry || ("set" in entry && entry.set.checks.some((one) => one.id === id));
      return this.#lastKnownMembers(config).filter(isStillThere);
    });
    this.#room = MOST_FOUND_GATES - kept.length;
    for (const [index, config] of gates.entries()) {
      const entry = entries[index];
      if (!entry) this.#addUnread(config);
      else if ("gate" in entry) this.#add(config, gateId(config), entry.gate);
      else this.#addSet(config, entry.set);
    }
    const isOurs = (value: string) => known.isHeld({ values: [value], ignoresCase: true }, known.own);
    const knowledge = { headerName, isOurs, isGate: (arn: string) => this.readings.has(arn) };
    for (const gate of this.all.filter(({ id }) => isNewGate(journal, id)))
      gate.twin = entries.map((entry) => twinOf(gate.id, entry?.listener ?? [], knowledge)).find(Boolean);
  }

  #add(config: GateConfig, id: string, reading: GateReading): void {
    const { lockToken, mode, room, flaw, isOutdated } = reading;
    // Made to block before CloudFront sends the header, it would refuse the first application to use it.
    const startsByCounting = reading.isAbsent && isNewGate(this.journal, id) && this.known.isHeaderLacking;
    const enforcement = startsByCounting ? "count" : reading.enforcement;
    this.all.push({
      ...identify(config, id),
      ...this.known.interpret(reading),
      lockToken,
      enforcement,
      mode,
      room,
      flaw,
      isOutdated,
    });
    this.readings.set(id, reading);
    if (reading.outgrowsTerraform) this.findings.push(tooDeepForTerraform(id));
  }

  #addSet(config: GateConfig, { checks, admitsByDefault }: CheckSet): void {
    const { journal, known, attempts } = this;
    const set = gateId(config);
    const ours = journal.gateSets?.includes(set) ? known.own : known.adoptable;
    const wasOurs = ({ id, hasStableId }: Check) => hasStableId && hasSeenGate(journal, id);
    const members = checks.filter((check) => {
      if (wasOurs(check)) return check.refuses !== "always";
      // A rule that refuses an old token is there to shut it out, and must not get the next.
      const sought = check.refuses ? (check.refuses === "always" ? [] : [known.current ?? ""]) : ours;
      return known.isHeld(check, sought) || known.isMatchedLoosely(check, sought);
    });
    const found = members.filter(({ id }) => !this.#named.includes(ruleOf(id)));
    const surplus = found.filter(({ id }) => !(id in journal.gates) && this.#room-- <= 0);
    this.sets.push(set);
    // One rule that keeps strangers out is enough.
    const flawed = members.every(({ reading }) => reading?.flaw) ? found[0] : undefined;
    for (const check of found.filter((one) => !surplus.includes(one))) {
      const obstacle = obstacleIn(check, wasOurs(check) || known.isHeld(check, ours));
      if (check.reading && !obstacle) {
        this.#add(config, check.id, { ...check.reading, flaw: check === flawed ? check.reading.flaw : undefined });
        continue;
      }
      attempts.errors.set(check.id, new ResourceError(`The rule ${check.id} ${obstacle}.`));
      this.all.push(lastKnownGate(journal, { ...identify(config, check.id), unread: attempts.problemWith(check.id) }));
    }
    if (surplus.length > 0) this.#addSurplus(config, surplus);
    if (members.length === 0) this.#addVacancy(config, { checks, admitsByDefault });
  }

  /** Rules that the journal has no room for count as out of reach, under one finding. The others are written as ever. */
  #addSurplus(config: GateConfig, surplus: Check[]): void {
    const { journal, attempts } = this;
    const resource = `${gateId(config)} (beyond ${MOST_FOUND_GATES} rules)`;
    const message =
      `With ${gateId(config)}, over ${MOST_FOUND_GATES} rules hold the token, so these are not written: ${namesOf(surplus)}. ` +
      "Delete those that are unused, give some a deployment of their own, or put one WAF gate in their place.";
    attempts.errors.set(resource, new ResourceError(message));
    const unread = attempts.problemWith(resource);
    for (const { id } of surplus) this.all.push(lastKnownGate(journal, { ...identify(config, id), unread }));
  }

  #addVacancy(config: GateConfig, { checks, admitsByDefault }: CheckSet): void {
    const id = gateId(config);
    const cause = `no rule of it compares ${this.session.config.headerName} with one of our tokens`;
    const remedy =
      'Check its ARN and "headerName"; or, once CloudFront is deployed with the token, give it a rule that has the token';
    if (admitsByDefault) {
      const state = { accepts: [], patterns: [], room: MOST_TOKENS_IN_A_GATE, isVacant: true };
      const flaw = `${cause}. ${remedy}`;
      this.all.push({ ...identify(config, id), ...state, flaw, enforcement: "off", mode: "block" });
      return;
    }
    // Their values may be another tenant's, or a token of ours from before this secret. Only a person can tell.
    const strangers = checks.filter(({ values, refuses }) => values.length > 0 && !refuses);
    const finding = { code: "no-check", resource: id };
    if (strangers.length === 0) {
      this.findings.push({ ...finding, level: "warning", message: `${id} guards nothing: ${cause}. ${remedy}.` });
      return;
    }
    const message =
      `${id} may be refusing CloudFront: ${cause}, and these ask for other values: ${namesOf(strangers)}. ` +
      "Add the secret's current token to each of them that serves our distributions, beside the values that it has. " +
      `If none does, leave them alone. ${remedy}.`;
    this.findings.push({ ...finding, level: "hold", message });
  }

  /** A set that was never read has one gate, which accepts nothing. */
  #addUnread(config: GateConfig): void {
    const { journal, attempts } = this;
    const id = gateId(config);
    const unread = attempts.problemWith(id, accountOf(roleOf(config))) ?? "skipped";
    const members = this.#lastKnownMembers(config);
    for (const one of members.length > 0 ? members : [id])
      this.all.push(lastKnownGate(journal, { ...identify(config, one), unread }));
    if (journal.gateSets?.includes(id)) this.sets.push(id);
  }

  #lastKnownMembers(config: GateConfig): string[] {
    const isMember = (id: string) => setOf(id) === gateId(config) && !this.#named.includes(ruleOf(id));
    return isGateSet(config) ? Object.keys(this.journal.gates).filter(isMember) : [];
  }
}

function namesOf(checks: Check[]): string {
  const more = checks.length - MOST_NAMED;
  const named = checks.slice(0, MOST_NAMED).map(({ id }) => id);
  return `${named.join(", ")}${more > 0 ? ` and ${more} more` : ""}`;
}

const identify = (config: GateConfig, id: string) => ({
  id,
  type: config.type,
  account: accountOf(roleOf(config)),
  set: isGateSet(config) ? gateId(config) : undefined,
});
