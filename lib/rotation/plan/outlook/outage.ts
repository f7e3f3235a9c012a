import type { Finding } from "../../../reconciler/result.ts";
import { isPaused, ownTokens } from "../../journal.ts";
import {
  admitsAnyone,
  type Distribution,
  type Gate,
  NO_TOKEN,
  type Observation,
  type Plan,
  passesAny,
  refuses,
} from "../../model.ts";
import type { Situation } from "../situation.ts";
import { FORCE } from "../waivers.ts";
import { forced } from "./force.ts";
import { forecast, predict } from "./forecast.ts";

/**
 * Our tokens go to every gate. Until it is switched, an origin may have a token of its own for a gate of its own, so
 * that counts only if no gate admits its distribution, or the gate admits none.
 */
function refusalsIn({ journal }: Situation, observation: Observation, sendsOf = ({ sends }: Distribution) => sends) {
  const gates = observation.gates.filter(({ unread }) => !unread);
  const distributions = observation.distributions.filter(({ configured, unread }) => configured && !unread);
  const admitsSome = (gate: Gate, { sends }: Distribution) => admitsAnyone(gate) || passesAny(gate, sends);
  return distributions.flatMap((distribution) =>
    gates.flatMap((gate) => {
      const mayBeApart =
        observation.gates.some((other) => admitsSome(other, distribution)) &&
        distributions.some((other) => admitsSome(gate, other));
      const tokens = sendsOf(distribution).filter((token) => !mayBeApart || ownTokens(journal).includes(token));
      const token = tokens.find((one) => refuses(gate, { ...distribution, sends: [one] }));
      return token === undefined ? [] : { distribution, gate, token };
    }),
  );
}

/** Says that the settings show CloudFront being refused, and what ends that. It holds nothing by itself. */
export function outageFindings(situation: Situation, { findings }: Plan): Finding[] {
  const [first, ...others] = refusalsIn(situation, situation.observation, (one) => [
    ...one.sends,
    ...situation.maySend(one),
  ]);
  if (!first) return [];
  const { distribution, gate, token } = first;
  const sends = distribution.sends.includes(token) ? "sends" : "may send, until it has deployed,";
  const what = token === NO_TOKEN ? "no token" : `the token ${token}`;
  const more =
    others.length > 0 ? ` So it is for ${others.length} more of the pairs of a distribution and a gate.` : "";
  const message = `CloudFront is being refused: ${distribution.id} ${sends} ${what}, which ${gate.id} does not accept.${more} ${remedy(situation, findings)}`;
  return [{ code: "cloudfront-refused", level: "warning", resource: distribution.id, message }];
}

function remedy(situation: Situation, findings: Finding[]): string {
  if (isPaused(situation.journal)) return 'To end that, run "originlock resume" and then "originlock reconcile".';
  if (endsIn(situation)) return 'The rotator can end that by itself: "originlock reconcile" does what is due now.';
  if (endsIn(forced(situation))) return `To end that, at the cost that the other findings give, run ${FORCE}.`;
  if (findings.some(({ code }) => code === "no-common-token"))
    return 'To end that in one deployment, run "originlock rotate --emergency --cut-traffic".';
  return 'To end that, put right what the other findings name, and run "originlock reconcile".';
}

function endsIn(situation: Situation): boolean {
  const end = structuredClone(situation.observation);
  for (const step of forecast(situation)) predict(end, step, situation.now);
  return refusalsIn(situation, end).length === 0;
}
