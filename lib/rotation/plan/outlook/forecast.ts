import { nextWaits, type Observation, resourceOf, type Search, type Step, type Token } from "../../model.ts";
import { recordIntent, recordOutcomes } from "../memory/record.ts";
import { remember } from "../memory/remember.ts";
import { plan } from "../planner.ts";
import { Situation } from "../situation.ts";

const NEW_TOKEN = "a new token";
const MOST_ROUNDS = 100;

/** Every step from here to the end, if nothing else goes wrong: the planner run against its own predictions. */
export function forecast(start: Situation): Step[] {
  const all: Step[] = [];
  let situation = new Situation(start.seen, { ...start.journal, overwritten: [] }, start.policy, start.moment);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const planned = plan(situation);
    // What failed last time is expected to fail again.
    const isWritable = (step: Step) =>
      situation.journal.unwritable?.[resourceOf(step, situation.observation) ?? ""] === undefined;
    const next = { ...planned, steps: planned.steps.filter(isWritable) };
    if (next.steps.length + next.waits.length === 0) break;
    all.push(...next.steps);

    const observation = structuredClone(situation.observation);
    const timers = next.waits.map((wait) => ("until" in wait ? wait.until : situation.now));
    const now = next.steps.length > 0 ? situation.now : Math.min(...timers);
    for (const distribution of observation.distributions)
      distribution.deployed ||= next.steps.length === 0 && !distribution.unread;
    for (const step of next.steps) predict(observation, step, now);
    const { search } = nextWaits(next.waits);
    if (search && next.steps.length === 0) observation.search = searchAgain(situation, search.searchFor);

    const probe = { weBrokeIt: false, sitesThatAnswered: [] };
    const outcomes = next.steps.map((step) => ({ step, at: now, minted: NEW_TOKEN, probe }));
    const journal = { ...recordOutcomes(recordIntent(situation, next), situation, outcomes), overwritten: [] };
    situation = new Situation(observation, remember(journal, observation, now, start.policy.timing), start.policy, {
      ...start.moment,
      now,
    });
  }
  return all;
}

/** A search is expected to find what the last one did. */
function searchAgain({ journal, observation, now }: Situation, tokens: Token[]): Search {
  const last = journal.search ?? { unlisted: [], owned: [], missed: [] };
  const at = Math.max(now, journal.search?.endedAt ?? now);
  return { ...last, startedAt: at, endedAt: at, scope: observation.searchScope ?? "", tokens };
}

/** Changes the observation as the step would change AWS. */
export function predict({ secret, gates, distributions }: Observation, step: Step, now: number): void {
  if (step.action === "mint") {
    secret.versions.push({ versionId: step.versionId, token: NEW_TOKEN, createdAt: now });
    secret.pendingId = step.versionId;
  }
  if (step.action === "promote") secret.labelled = { versionId: step.versionId, token: step.token, createdAt: now };
  if (step.action === "drop-pending") secret.pendingId = undefined;
  for (const gate of gates) {
    if (step.action !== "set-gate" || gate.id !== step.gateId) continue;
    const patterns = gate.patterns.filter((token) => step.tokens.includes(token));
    Object.assign(gate, { accepts: step.tokens, enforcement: step.enforcement, patterns, isOutdated: false });
  }
  for (const distribution of distributions) {
    if (step.action !== "switch" || distribution.id !== step.distributionId) continue;
    Object.assign(distribution, { sends: [step.token], deployed: false });
  }
}
