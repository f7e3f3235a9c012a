import type { Finding } from "../../../reconciler/result.ts";
import { isDead } from "../../journal.ts";
import type { Decision, Distribution, Token } from "../../model.ts";
import { deploying, type Situation } from "../situation.ts";
import { FORCE, isSenderSetAside } from "../waivers.ts";

/** Names each distribution that has one of our tokens and is not in the configuration. We never write to it. */
export const unconfiguredRules = (situation: Situation): Decision[] =>
  situation.observation.distributions.flatMap((one) => (one.configured ? [] : unconfiguredRule(situation, one)));

function unconfiguredRule(situation: Situation, distribution: Distribution): Decision[] {
  const { journal, current, candidate, observation } = situation;
  const { id, sends, wouldSend = [] } = distribution;
  const finding = (level: Finding["level"], token: Token, what: string, more = ""): Finding[] => {
    const terraform = distribution.terraform?.[token];
    const remedy =
      `Remove its header only if no gate guards that origin. Add it to "distributions" otherwise, ` +
      `keeping the entries and origins that you have${terraform ? `: ${terraform}` : "."}`;
    const message = `${id} is not in the configuration and ${what}.${more} ${remedy}`;
    return [{ code: "unconfigured-distribution", level, resource: id, message, ...(terraform && { terraform }) }];
  };
  const old = situation.maySend(distribution).filter((token) => token !== current && token !== candidate);
  const holding = old.find((token) => sends.includes(token));
  if (holding && isSenderSetAside(journal, distribution, situation.now)) {
    return finding("hold", holding, `sends the old token ${holding}, which it was forced to lose`);
  }
  if (holding) {
    const force = ` To retire the token even so, run ${FORCE}: its requests are then refused.`;
    return finding("hold", holding, `sends the old token ${holding}, which stays valid until it stops`, force);
  }
  if (old.length > 0) return [deploying(id)];
  // A former token that someone else took out of the gates was never retired, and is as dead.
  const isFormer = (token: Token) => journal.former?.includes(token) && token !== current && token !== candidate;
  const dead = sends.find((token) => isDead(journal, token) || isFormer(token));
  // The operator of an emergency has just been told. Afterwards it is an outage that nobody may know of.
  if (dead)
    return finding(
      situation.isEmergency ? "warning" : "hold",
      dead,
      `sends the dead token ${dead}, so its requests are refused`,
    );
  if (sends.includes(current))
    return finding("warning", current, "sends the current token, which will hold the next rotation");
  const isOurs = (token: Token) =>
    isDead(journal, token) || observation.gates.some(({ accepts }) => accepts.includes(token));
  const dormant = wouldSend.find(isOurs);
  if (dormant === undefined) return [];
  return finding(
    "warning",
    dormant,
    `holds the token ${dormant}. It is disabled, so no rotation waits for it, and it is refused if it is enabled after one`,
  );
}
