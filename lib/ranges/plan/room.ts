import { covers, FAMILIES, type Family } from "../../base/cidr.ts";
import type { SurveyedRule } from "./diff.ts";
import { cidrsOf, freeOf, inFamily, type Opening, opening, type Rule, within } from "./model.ts";
import { indexOverlaps, type Overlaps } from "./overlaps.ts";
import type { RetiringRule } from "./retirement.ts";
import type { Situation } from "./situation.ts";

const sum = (numbers: number[]) => numbers.reduce((total, one) => total + one, 0);

/** Gives each missing rule that fits a slot: beside a rule that it replaces, or else in the first resource with room. */
export function place(situation: Situation): Rule[] {
  const { goal, resources, retiring, unmarked } = situation;
  const retiringAt = indexOverlaps(retiring);
  const replacedAt = indexOverlaps<Rule>(resources.length > 1 ? [...retiring, ...(goal.adopt ? unmarked : [])] : []);
  return FAMILIES.flatMap((family) => {
    const missing = inFamily(situation.missing, family);
    const room = resources.map((resource) => ({
      id: resource.id,
      free: Math.max(0, freeOf(resource, family)),
      beside: [] as Opening[],
    }));
    const slots = sum(room.map(({ free }) => free));
    if (slots === 0) return [];
    const fitting =
      missing.length > slots ? sortBy(missing, (one) => [urgency(one, retiringAt)]).slice(0, slots) : missing;
    const queue: Opening[] = [];
    for (const one of fitting) {
      const homes = replacedAt(one).map(({ resource }) => resource);
      (room.find(({ id, free, beside }) => homes.includes(id) && beside.length < free)?.beside ?? queue).push(one);
    }
    return room.flatMap(({ id, free, beside }) => {
      const here = new Set([...beside, ...queue.splice(0, free - beside.length)]);
      return fitting.filter((one) => here.has(one)).map((one) => ({ resource: id, ...one }));
    });
  });
}

/** The rules that can go as soon as `missing` is there, and not before. */
const freedBy = (missing: Opening, retiringAt: Overlaps<RetiringRule>): RetiringRule[] =>
  retiringAt(missing).filter(({ isHeld, awaited }) => !isHeld && awaited === 1);

/** First a rule that gives its slot back by replacing another; last a part of what is admitted anyway. */
function urgency(missing: Opening, retiringAt: Overlaps<RetiringRule>): number {
  if (freedBy(missing, retiringAt).length > 0) return 0;
  return covers(cidrsOf(retiringAt(missing)), [missing.cidr]) ? 2 : 1;
}

/** For a full list: the missing entries that can take the slots of those that they replace, in one call. */
export function swap({ resources: [list], missing, retiring }: Situation) {
  const [rules, replacing]: [Rule[], RetiringRule[]] = [[], []];
  const retiringAt = indexOverlaps(retiring);
  for (const one of missing) {
    const left = (list?.swapLimit ?? 0) - rules.length - replacing.length;
    if (!list || left < 2) break;
    const freed = freedBy(one, retiringAt).slice(0, left - 1);
    if (freed.length > 0) rules.push({ resource: list.id, ...one });
    replacing.push(...freed);
  }
  return { rules, replacing };
}

/** A published range on a port that the configuration has dropped, where CloudFront may still be connecting. */
export const mayCarryTraffic = ({ goal: { ports }, wantedAt }: Situation, { cidr, port }: Rule): boolean =>
  !ports.includes(port) && ports.some((other) => wantedAt(opening(cidr, other)).length > 0);

/** The retiring rules that must go early, and can, so that missing ones fit. */
export function evict(situation: Situation): RetiringRule[] {
  const { goal, resources, keepers, missing, retiring } = situation;
  const { ports } = goal;
  // A rule whose addresses all stay admitted costs nothing. A dropped port may still be in use, so it goes last.
  const cost = (rule: RetiringRule) => (covers(rule.stillWanted, [rule.cidr]) ? 0 : ports.includes(rule.port) ? 1 : 2);
  const rulesAt = indexOverlaps<SurveyedRule>([...keepers, ...retiring]);
  return FAMILIES.flatMap((family) => {
    let needed = inFamily(missing, family).length;
    if (needed === 0) return [];
    const free = new Map(resources.map((resource) => [resource.id, freeOf(resource, family)]));
    const evicted = new Set<SurveyedRule>();
    const isCoveredByOthers = (rule: RetiringRule) => {
      const others = rulesAt(rule).filter((other) => other !== rule && !other.isDoubtful && !evicted.has(other));
      return covers(cidrsOf(others), rule.stillWanted);
    };
    const candidates = sortBy(inFamily(retiring, family), (one) => [cost(one), one.since]);
    for (const rule of candidates) {
      if (needed === 0) break;
      if (rule.isHeld || (!goal.force && mayCarryTraffic(situation, rule)) || !isCoveredByOthers(rule)) continue;
      evicted.add(rule);
      const slots = (free.get(rule.resource) ?? 0) + 1;
      free.set(rule.resource, slots);
      if (slots > 0) needed--;
    }
    // Emptying part of a resource that is over its limit gains nothing.
    return candidates.filter((rule) => evicted.has(rule) && (free.get(rule.resource) ?? 0) > 0);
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
