import { unique } from "../../../base/unique.ts";
import { amend, type Journal, note } from "../../journal.ts";
import { problemOf, resourcesIn } from "../../model.ts";
import { remember } from "../memory/remember.ts";
import { plan } from "../planner.ts";
import { Situation } from "../situation.ts";
import { forceKey, isForced } from "../waivers.ts";

const FORCEABLE = [
  ...["unreachable", "not-listed", "no-room", "unconfigured-distribution", "probe-failed", "gate-open"],
  ...["unlisted-check", "foreign-owner", "not-searched", "unknown-value", "would-shadow"],
];

/** The situation, set to go on without what the findings name now. Whatever breaks later is not covered. */
export function forced(situation: Situation): Situation {
  const { seen, policy, moment } = situation;
  return new Situation(seen, remember(withForce(situation), seen, moment.now, policy.timing), policy, moment);
}

function withForce(situation: Situation): Journal {
  const { journal, observation, now } = situation;
  const { gaps = [] } = observation;
  const passing = [
    ...resourcesIn(observation).flatMap((one) => problemOf(one) ?? []),
    ...gaps.map(({ problem }) => problem),
  ].flatMap(({ isPassing, resource }) => (isPassing ? resource : []));
  const named = [
    ...plan(situation).findings.filter(
      ({ code, level, resource }) =>
        FORCEABLE.includes(code) && !passing.includes(resource) && !(code === "not-searched" && level === "warning"),
    ),
    ...Object.keys(journal.unwritable ?? {}).map((resource) => ({ code: "unreachable", resource })),
  ].filter(({ code, resource }) => !isForced(journal, code, resource));
  if (named.length === 0) return journal;
  return amend(journal, (draft) => {
    draft.forced = unique([...(draft.forced ?? []), ...named.map(forceKey)]);
    const [first, ...others] = unique(named.map(({ resource }) => resource));
    note(draft, now, "forced", `on without ${first}${others.length > 0 ? ` and ${others.length} more` : ""}`);
  });
}
