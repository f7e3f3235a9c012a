import { mergeCidr, overlapCidr } from "cidr-tools";
import { covers, familyOf, intersect } from "../../base/cidr.ts";
import { isOurs, type Memories, memoryOf } from "./memory.ts";
import { cidrsOf, type Goal, keyOf, type Opening, opening, type Resource, type Rule } from "./model.ts";

export interface SurveyedRule extends Rule {
  isOurs: boolean;
  /** We set out to remove it a moment ago, so the read that shows it proves nothing. */
  isDoubtful: boolean;
}

/** One of our rules that is not wanted, or is a second copy. */
export interface SurplusRule extends SurveyedRule {
  /** The part of it that must stay admitted. */
  stillWanted: string[];
}

/** A target's rules, sorted against its goal. */
export interface Diff {
  /** Merged. */
  wanted: string[];
  /** For each wanted opening that exists, the one rule that provides it. It may be someone else's. */
  keepers: SurveyedRule[];
  missing: Opening[];
  surplus: SurplusRule[];
  /** Other people's rules on our ports. */
  unmarked: SurveyedRule[];
}

export function diff(goal: Goal, resources: Resource[], memories: Memories): Diff {
  const fits = (cidr: string) => resources.some(({ limit }) => limit[familyOf(cidr)] !== undefined);
  const published = goal.published.filter((cidr) => goal.families.includes(familyOf(cidr)));
  const wanted = mergeCidr([...published, ...goal.extraCidrs]).filter(fits);
  const rules = resources.flatMap(({ id, rules: observed }) => {
    const memory = memoryOf(memories, id);
    return observed.map((rule) => {
      const ours = isOurs(rule, memory);
      return { ...rule, isOurs: ours, isDoubtful: ours && keyOf(rule) in memory.removed };
    });
  });
  // Of several copies, the last in this order is kept: a sure one, our own, in the earliest resource.
  const rank = (rule: SurveyedRule) => (rule.isDoubtful ? 0 : rule.isOurs ? 2 : 1);
  const ranked = rules.toReversed().sort((a, b) => rank(a) - rank(b));
  const best = new Map<string, SurveyedRule>(ranked.map((rule) => [keyOf(rule), rule]));
  const openings = goal.ports.flatMap((port) => wanted.map((cidr) => opening(cidr, port)));
  const keepers = new Set(openings.flatMap((one) => best.get(keyOf(one)) ?? []));
  const isOnOurPort = ({ port }: Rule) => goal.ports.includes(port);
  return {
    wanted,
    keepers: [...keepers],
    missing: openings.filter((one) => !best.has(keyOf(one))),
    surplus: rules
      .filter((rule) => rule.isOurs && !keepers.has(rule))
      .map((rule) => ({ ...rule, stillWanted: isOnOurPort(rule) ? intersect([rule.cidr], wanted) : [] })),
    unmarked: rules.filter((rule) => !rule.isOurs && isOnOurPort(rule)),
  };
}

/** Whether `others` surely admit all that is still wanted of `rule`. */
export function isCoveredBy(rule: SurplusRule, others: (Opening & { isDoubtful?: boolean })[]): boolean {
  if (rule.stillWanted.length === 0) return true;
  const near = others.filter((other) => other.port === rule.port && overlapCidr(other.cidr, rule.cidr));
  return covers(cidrsOf(near.filter((other) => other !== rule && !other.isDoubtful)), rule.stillWanted);
}
