import { FAMILIES, type Family, familyOf } from "../../base/cidr.ts";
import type { Finding } from "../../reconciler/result.ts";
import { quotaLower } from "../plan/findings.ts";
import { type Resource, type Rule, usedOf } from "../plan/model.ts";

/**
 * Finds a group's real quota when it is below `rulesPerGroup`, so that what fits is still added.
 * Each refused add halves the next one, until a single rule is refused.
 */
export class LearnedQuotas {
  readonly #batchLimits = new Map<string, number>();
  readonly #ceilings = new Map<string, Partial<Record<Family, number>>>();

  batchLimit({ id }: Resource): number {
    return this.#batchLimits.get(id) ?? Number.POSITIVE_INFINITY;
  }

  refused(resource: Resource, [first, ...rest]: Rule[]): void {
    if (rest.length > 0) this.#batchLimits.set(resource.id, Math.ceil(rest.length / 2));
    else if (first) this.#raise(resource, familyOf(first.cidr));
  }

  /** The resource, with the limits that EC2 has shown it to have. */
  apply(resource: Resource): Resource {
    for (const family of FAMILIES) {
      // The read on which a ceiling was set may have been stale.
      if (this.#ceilings.get(resource.id)?.[family] !== undefined) this.#raise(resource, family);
    }
    return { ...resource, limit: { ...resource.limit, ...this.#ceilings.get(resource.id) } };
  }

  findings(configured: number): Finding[] {
    return [...this.#ceilings].flatMap(([id, ceilings]) =>
      FAMILIES.flatMap((family) => {
        const ceiling = ceilings[family] ?? configured;
        return ceiling < configured ? quotaLower(id, family, ceiling) : [];
      }),
    );
  }

  #raise(resource: Resource, family: Family): void {
    const known = this.#ceilings.get(resource.id);
    this.#ceilings.set(resource.id, { ...known, [family]: Math.max(known?.[family] ?? 0, usedOf(resource, family)) });
  }
}
