import { isPaused } from "../journal.ts";
import { withForce } from "./force.ts";
import { forecast } from "./forecast.ts";
import { admitsAnyone, type Plan } from "./model.ts";
import { remember } from "./remember.ts";
import { standingSearch } from "./search-rules.ts";
import { Situation } from "./situation.ts";
import { isGone } from "./trouble.ts";

/** Where a revoked token still gets in, and what would change that. */
export interface Leak {
  /** Empty when every gate's settings refuse every revoked token. */
  gates: { id: string; because: "accepts it" | "admits anyone" | "cannot be read" }[];
  /**
   * `wait`: it goes on by itself. `mend`: only putting right what the findings name will help.
   * `block`: the configuration has a gate only count. Absent with no gates.
   */
  next?: "wait" | "force" | "resume" | "cut" | "mend" | "block";
}

/** Undefined unless the last rotation is an emergency, or a gate accepts a revoked token. */
export function leakOf(situation: Situation, planned: Plan): Leak | undefined {
  const { observation, journal, rotation, now } = situation;
  const gates = observation.gates.flatMap((gate): Leak["gates"] => {
    const { id, unread, accepts } = gate;
    if (isGone(gate, now)) return [];
    if (unread) return [{ id, because: "cannot be read" }];
    if (admitsAnyone(gate)) return [{ id, because: "admits anyone" }];
    return accepts.some((token) => situation.isRevoked(token)) ? [{ id, because: "accepts it" }] : [];
  });
  for (const { id, token } of standingSearch(situation)?.unlisted ?? [])
    if (situation.isRevoked(token)) gates.push({ id, because: "accepts it" });
  const isRecent = (rotation?.kind ?? journal.lastFinished) === "emergency";
  if (!isRecent && !gates.some(({ because }) => because === "accepts it")) return undefined;
  return gates.length === 0 ? { gates } : { gates, next: nextMove(situation, planned) };
}

function nextMove(situation: Situation, { findings, finished }: Plan): NonNullable<Leak["next"]> {
  const { observation, journal, policy, moment } = situation;
  if (isPaused(journal)) return "resume";
  if (findings.every(({ level }) => level !== "hold")) {
    if (!finished) return "wait";
    return findings.some(({ code }) => code === "gate-open") ? "mend" : "block";
  }
  if (findings.some(({ code }) => code === "no-common-token")) return "cut";
  const forced = new Situation(observation, remember(withForce(situation), observation, moment.now), policy, moment);
  const writes = (from: Situation) =>
    forecast(from).filter(({ action }) => action === "set-gate" || action === "switch").length;
  const unforced = writes(situation);
  if (writes(forced) > unforced) return "force";
  return unforced > 0 ? "wait" : "mend";
}
