import { isPaused } from "../../journal.ts";
import { admitsAnyone, type Gate, type Plan } from "../../model.ts";
import { standingSearch } from "../rules/search.ts";
import type { Situation } from "../situation.ts";
import { isGone } from "../waivers.ts";
import { forced } from "./force.ts";
import { forecast } from "./forecast.ts";

/** Where a revoked token still gets in, and what would change that. */
export interface Leak {
  /** Empty when every gate's settings refuse every revoked token. */
  gates: {
    id: string;
    because: "accepts it" | "admits anyone" | "cannot be read";
    /** It admits anyone because the configuration has it only count. */
    mode?: "count";
    /** What is wrong with its rule. Given only in a pause, when no finding says so. */
    flaw?: string;
  }[];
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
    if (unread && unread !== "stale") return [{ id, because: "cannot be read" }];
    if (admitsAnyone(gate)) return [{ id, because: "admits anyone", ...whyItIsOpen(gate, isPaused(journal)) }];
    return accepts.some((token) => situation.isRevoked(token)) ? [{ id, because: "accepts it" }] : [];
  });
  for (const { id, token } of standingSearch(situation)?.unlisted ?? [])
    if (situation.isRevoked(token)) gates.push({ id, because: "accepts it" });
  const isRecent = (rotation?.kind ?? journal.lastFinished) === "emergency";
  if (!isRecent && !gates.some(({ because }) => because === "accepts it")) return undefined;
  return gates.length === 0 ? { gates } : { gates, next: nextMove(situation, planned, gates) };
}

function whyItIsOpen({ type, mode, flaw }: Gate, isInAPause: boolean): Pick<Leak["gates"][number], "mode" | "flaw"> {
  if (flaw !== undefined) return isInAPause ? { flaw } : {};
  // A web ACL's action is its owner's, and no mode of ours.
  return mode === "count" && type !== "waf-web-acl" ? { mode } : {};
}

function nextMove(situation: Situation, { findings, finished }: Plan, gates: Leak["gates"]): NonNullable<Leak["next"]> {
  const { journal } = situation;
  const remedy = gates.every(({ mode }) => mode) ? "block" : "mend";
  if (isPaused(journal)) {
    const isPauseToBlame = situation.isEmergency || gates.some(({ mode, flaw }) => !mode && !flaw);
    return isPauseToBlame ? "resume" : remedy;
  }
  if (findings.every(({ level }) => level !== "hold")) {
    return finished ? remedy : "wait";
  }
  if (findings.some(({ code }) => code === "no-common-token")) return "cut";
  const writes = (from: Situation) =>
    forecast(from).filter(({ action }) => action === "set-gate" || action === "switch").length;
  const unforced = writes(situation);
  if (writes(forced(situation)) > unforced) return "force";
  return unforced > 0 ? "wait" : finished ? remedy : "mend";
}
