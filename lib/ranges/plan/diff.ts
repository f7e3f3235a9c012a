import { mergeCidr } from "cidr-tools";
import { familyOf, prefixLength } from "../../base/cidr.ts";
import { type Memories, type Memory, memoryOf, oursIn } from "./memory.ts";
import { type Goal, keyOf, type Opening, opening, type Resource, type Rule } from "./model.ts";
import { indexOverlaps, type Overlaps } from "./overlaps.ts";

export interface SurveyedRule extends Rule {
  isOurs: boolean;
  /** We set out to remove it a moment ago, so the read that shows it proves nothing. */
  isDoubtful: boolean;
}

/** One of our rules that is not wanted, or is a second copy. */
export interface SurplusRule extends SurveyedRule {
  /** The part of it that must stay admitted. */
  stillWanted: string[];
  /** How many of the wanted openings that take its place are not surely there yet. */
  awaited: number;
}

/** A wanted opening, and the one rule that provides it. */
interface Slot extends Opening {
  keeper: SurveyedRule | undefined;
}

/** A target's rules, sorted against its goal. */
export interface Diff {
  /** Merged. */
  wanted: string[];
  wantedAt: Overlaps<Opening>;
  /** For each wanted opening that exists, the one rule that provides it. It may be someone else's. */
  keepers: SurveyedRule[];
  missing: Opening[];
  surplus: SurplusRule[];
  /** Other people's rules on our ports. */
  unmarked: SurveyedRule[];
}

/** Whether all of it is wanted. `wanted` is merged, so one range of it would hold it. */
export const isWanted = ({ wantedAt }: Diff, rule: Opening): boolean =>
  wantedAt(rule).some(({ cidr }) => prefixLength(cidr) <= prefixLength(rule.cidr));

export function diff(goal: Goal, resources: Resource[], memories: Memories): Diff {
  const fits = (cidr: string) => resources.some(({ limit }) => limit[familyOf(cidr)] !== undefined);
  const published = goal.published.filter((cidr) => goal.families.includes(familyOf(cidr)));
  const wanted = mergeCidr([...published, ...goal.extraCidrs]).filter(fits);
  const slots = goal.ports.flatMap((port) => wanted.map((cidr): Slot => ({ cidr, port, keeper: undefined })));
  const [byKey, overlapping] = [new Map<string, Slot>(), indexOverlaps(slots)];
  for (const slot of slots) byKey.set(keyOf(slot), slot);
  const wantedAt = (one: Opening) => {
    const same = byKey.get(keyOf(one));
    return same ? [same] : overlapping(one);
  };

  const rules = resources.flatMap((resource) => survey(resource, memoryOf(memories, resource.id)));
  for (const rule of rules) {
    const slot = byKey.get(keyOf(rule));
    if (slot && (!slot.keeper || rank(rule) > rank(slot.keeper))) slot.keeper = rule;
  }
  const toSurplus = (rule: SurveyedRule): SurplusRule => {
    const replacements = wantedAt(rule);
    return Object.assign(rule, {
      stillWanted: replacements.map(({ cidr }) => (prefixLength(cidr) > prefixLength(rule.cidr) ? cidr : rule.cidr)),
      awaited: replacements.filter(({ keeper }) => !keeper || keeper.isDoubtful).length,
    });
  };
  return {
    wanted,
    wantedAt,
    keepers: slots.map(({ keeper }) => keeper).filter((keeper) => keeper !== undefined),
    missing: slots.filter(({ keeper }) => !keeper).map(({ cidr, port }) => opening(cidr, port)),
    surplus: rules.filter((rule) => rule.isOurs && byKey.get(keyOf(rule))?.keeper !== rule).map(toSurplus),
    unmarked: rules.filter((rule) => !rule.isOurs && goal.ports.includes(rule.port)),
  };
}

/** Of several copies the first of the highest rank is kept: a sure one, our own, in the earliest resource. */
const rank = (rule: SurveyedRule) => (rule.isDoubtful ? 0 : rule.isOurs ? 2 : 1);

function survey({ id, rules }: Resource, memory: Memory): SurveyedRule[] {
  const [owns, removed] = [oursIn(memory), new Set(Object.keys(memory.removed))];
  return rules.map((rule) => {
    const isOurs = owns(rule);
    return { resource: id, cidr: rule.cidr, port: rule.port, isOurs, isDoubtful: isOurs && removed.has(keyOf(rule)) };
  });
}
