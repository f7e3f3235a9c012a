import { overlapCidr } from "cidr-tools";
import { covers, FAMILIES, type Family } from "../../base/cidr.ts";
import { isCoveredBy } from "./diff.ts";
import { cidrsOf, freeOf, inFamily, type Opening, type Rule, within } from "./model.ts";
import type { RetiringRule } from "./retirement.ts";
import type { Situation } from "./situation.ts";

const sum = (numbers: number[]) => numbers.reduce((total, one) => total + one, 0);

/** Gives each missing rule that fits a slot, filling the resources in order. */
export function place(situation: Situation): Rule[] {
  return FAMILIES.flatMap((family) => {
    const missing = inFamily(situation.missing, family);
    const room = situation.resources.map((resource) => ({ ...resource, free: Math.max(0, freeOf(resource, family)) }));
    const isShort = missing.length > sum(room.map(({ free }) => free));
    const queue = isShort ? sortBy(missing, (one) => [urgency(one, situation)]) : missing;
    return room.flatMap(({ id, free }) => queue.splice(0, free).map((one) => ({ resource: id, ...one })));
  });
}

/** First a rule that gives its slot back by replacing another; last a part of what is admitted anyway. */
function urgency(missing: Opening, { keepers, retiring }: Situation): number {
  const related = retiring.filter(({ port, cidr }) => port === missing.port && overlapCidr(cidr, missing.cidr));
  const givesBack = (rule: RetiringRule) =>
    !rule.isHeld && !isCoveredBy(rule, keepers) && isCoveredBy(rule, [...keepers, missing]);
  if (related.some(givesBack)) return 0;
  return covers(cidrsOf(related), [missing.cidr]) ? 2 : 1;
}

/** A published range on a port that the configuration has dropped, where CloudFront may still be connecting. */
export const mayCarryTraffic = ({ goal, wanted }: Pick<Situation, "goal" | "wanted">, rule: Rule): boolean =>
  !goal.ports.includes(rule.port) && overlapCidr(rule.cidr, wanted);

/** The retiring rules that must go early, and can, so that missing ones fit. */
export function evict(situation: Situation): RetiringRule[] {
  const { goal, resources, keepers, missing, retiring } = situation;
  const { ports } = goal;
  // A rule whose addresses all stay admitted costs nothing. A dropped port may still be in use, so it goes last.
  const cost = (rule: RetiringRule) => (covers(rule.stillWanted, [rule.cidr]) ? 0 : ports.includes(rule.port) ? 1 : 2);
  return FAMILIES.flatMap((family) => {
    const free = new Map(resources.map((resource) => [resource.id, freeOf(resource, family)]));
    const staying = new Set(inFamily(retiring, family));
    const evicted: RetiringRule[] = [];
    let needed = inFamily(missing, family).length;
    for (const rule of sortBy([...staying], (one) => [cost(one), one.since])) {
      if (needed === 0) break;
      if (
        rule.isHeld ||
        (!goal.force && mayCarryTraffic(situation, rule)) ||
        !isCoveredBy(rule, [...keepers, ...staying])
      )
        continue;
      staying.delete(rule);
      evicted.push(rule);
      const slots = (free.get(rule.resource) ?? 0) + 1;
      free.set(rule.resource, slots);
      if (slots > 0) needed--;
    }
    // Emptying part of a resource that is over its limit gains nothing.
    return evicted.filter(({ resource }) => (free.get(resource) ?? 0) > 0);
  });
}

/** Room for new ranges once the missing rules are in and the retiring ones have gone. */
export function spareSlots({ resources, missing, retiring }: Situation, family: Family): number {
  const leaving = inFamily(retiring, family).filter(({ isHeld }) => !isHeld);
  const room = resources.map((resource) => Math.max(0, freeOf(resource, family) + within(leaving, resource).length));
  return Math.max(0, sum(room) - inFamily(missing, family).length);
}

function sortBy<T>(items: T[], rank: (item: T) => [number, number?]): T[] {
  return items
    .map((item) => ({ item, rank: rank(item) }))
    .sort(({ rank: [a, aTie = 0] }, { rank: [b, bTie = 0] }) => a - b || aTie - bTie)
    .map(({ item }) => item);
}
