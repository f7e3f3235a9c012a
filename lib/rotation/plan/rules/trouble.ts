import { iso } from "../../../base/clock.ts";
import type { Finding } from "../../../reconciler/result.ts";
import { isPromoted } from "../../journal.ts";
import { type Decision, type Gap, type Observed, problemOf, resourceOf, type Step } from "../../model.ts";
import type { Situation } from "../situation.ts";
import { FORCE, isForced, isGone } from "../waivers.ts";

/** A finding for each resource that cannot be read, or that one of `steps` needs and cannot be written. */
export function troubleRules(situation: Situation, steps: Step[]): Decision[] {
  const { observation, journal, now } = situation;
  const { secret, gates, distributions, gaps = [] } = observation;
  const needed = new Set(steps.map((step) => resourceOf(step, observation)));
  const about = (id: string, resource: Observed, kind: Kind): Decision[] => {
    const problem = problemOf(resource);
    if (isGone(resource, now)) return [gone(id, kind)];
    const cause = problem?.message ?? (needed.has(id) ? journal.unwritable?.[id] : undefined);
    if (cause === undefined) return [];
    const finding: Finding = { code: "unreachable", level: "hold", resource: id, message: cause };
    if (!problem?.missing) return [{ ...finding, message: `${cause} ${consequence(situation, id, kind)}` }];
    const { goneAt } = problem.missing;
    const message = `AWS says that ${id} does not exist. If that lasts until ${iso(goneAt)}, it is taken for gone.`;
    return [
      { ...finding, message },
      { reason: `AWS to confirm that ${id} is gone`, until: goneAt },
    ];
  };
  return [
    ...about(secret.arn, secret, "secret"),
    // The gates of a set that cannot be read share one finding.
    ...[...new Map(gates.map((gate) => [problemOf(gate)?.resource ?? gate.id, gate]))].flatMap(([id, gate]) =>
      about(id, gate, "gate"),
    ),
    ...distributions.flatMap((one) => (one.configured ? about(one.id, one, "distribution") : [])),
    ...gaps.map((gap) => gapFinding(situation, gap)),
  ];
}

type Kind = "secret" | "gate" | "distribution";

function gone(id: string, kind: Kind): Finding {
  const remedy =
    kind === "gate"
      ? 'Take it out of "gates", and list whatever has replaced it. "originlock audit" shows whether the origin is still guarded.'
      : 'Take it out of "distributions", and list whatever has replaced it.';
  return {
    code: "gone",
    level: "hold",
    resource: id,
    message: `${id} no longer exists, so the work goes on without it. ${remedy}`,
  };
}

const COST_OF_FORCE = {
  secret: "AWSCURRENT then stays on the revoked token, so apply no Terraform until it has been moved",
  gate: "it then keeps its old tokens, and refuses CloudFront until it is caught up",
  distribution: "its requests are then refused until it is caught up",
};

function consequence({ journal, rotation, candidate }: Situation, id: string, kind: Kind): string {
  if (kind === "secret") {
    const canGoOn = rotation?.kind === "emergency" && (candidate !== undefined || isPromoted(journal));
    if (!canGoOn) return "No token can be stored or made current until then.";
  }
  if (isForced(journal, "unreachable", id))
    return `The work was forced to go on without ${id}, which is caught up when it returns.`;
  const isDown = rotation?.cutTo !== undefined && kind !== "secret";
  const byHand = isDown
    ? ' The cut may leave requests refused until then: to open a gate by hand, first run "originlock pause --all".'
    : "";
  return `To go on without it, run ${FORCE}: ${COST_OF_FORCE[kind]}.${byHand}`;
}

function gapFinding({ rotation }: Situation, { of, resource, problem }: Gap): Finding {
  const level = rotation?.kind === "emergency" ? "warning" : "hold";
  const cost = of === "other distributions" ? ": one that sends the old token is then refused" : "";
  const force = level === "hold" ? ` To go on without knowing, run ${FORCE}${cost}.` : "";
  return of === "other distributions"
    ? {
        code: "not-listed",
        level,
        resource,
        message: `Distributions outside the configuration could not be looked for: ${problem.message}${force}`,
      }
    : { code: "unreachable", level, resource, message: `${problem.message}${force}` };
}

export function cutFindings({ rotation, observation }: Situation): Finding[] {
  if (rotation?.cutUntil === undefined || rotation.cutTraffic) return [];
  const message =
    "The cut had not begun in time, so it is now a plain emergency, which refuses no request. " +
    'If you still want the outage, run "originlock rotate --emergency --cut-traffic" again.';
  return [{ code: "cut-lapsed", level: "warning", resource: observation.secret.arn, message }];
}
