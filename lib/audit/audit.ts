import { checkGates } from "./checks/gates.ts";
import { checkGroups } from "./checks/groups.ts";
import { checkTokens, redactorFor } from "./checks/tokens.ts";
import { Visitors } from "./checks/visitors.ts";
import { type Finding, type Note, note, type Remark } from "./findings.ts";
import type { Gap, Inventory, Outsider, Site } from "./inventory.ts";

/** `loadBalancer` is the ARN of the one that a remark concerns. */
type Placed<Kind> = Kind & { loadBalancer?: string };

export interface AuditReport {
  /** `incomplete`: no finding, but something could not be read or paired. */
  status: "clean" | "findings" | "incomplete";
  distributions: number;
  loadBalancers: { arn: string; name: string; region: string; internal: boolean; distributionIds: string[] }[];
  findings: Placed<Finding>[];
  gaps: Placed<Gap>[];
  notes: Placed<Note>[];
  /** The findings and gaps that `ignore` matched. */
  ignored: Placed<Finding | Gap>[];
}

/** Each of `ignore` is a code, a resource, or `CODE:RESOURCE`. */
export function audit(inventory: Inventory, ignore: string[] = []): AuditReport {
  const redactor = redactorFor(inventory);
  const remarks: Placed<Remark>[] = [...inventory.gaps, ...inventory.outsiders.flatMap(unpaired)];
  for (const site of inventory.sites) {
    const visitors = new Visitors(site, inventory.ranges);
    const { arn } = site.loadBalancer;
    remarks.push(...checkSite(site, visitors, inventory).map((remark) => ({ ...remark, loadBalancer: arn })));
  }
  const masked = [...new Map(remarks.map((remark) => [JSON.stringify(remark), remark])).values()].map((remark) => ({
    ...remark,
    resource: redactor.mask(remark.resource),
    message: redactor.mask(remark.message),
  }));
  const isIgnored = ({ code, resource }: Remark) =>
    [code, resource, `${code}:${resource}`].some((form) => ignore.includes(form));
  const problems = masked.filter((remark) => remark.code !== "note");
  const counted = problems.filter((problem) => !isIgnored(problem));
  const findings = counted.filter((problem) => "severity" in problem);
  const gaps = counted.filter((problem): problem is Placed<Gap> => !("severity" in problem));
  return {
    status: findings.length > 0 ? "findings" : gaps.length > 0 ? "incomplete" : "clean",
    distributions: inventory.distributions.length,
    loadBalancers: inventory.sites.map(({ loadBalancer: { arn, name, region, isInternal }, senders }) => ({
      arn,
      name,
      region,
      internal: isInternal,
      distributionIds: [...new Set(senders.map(({ distribution }) => distribution.id))],
    })),
    findings,
    gaps,
    notes: masked.filter((remark) => remark.code === "note"),
    ignored: problems.filter(isIgnored),
  };
}

function checkSite(site: Site, visitors: Visitors, { ranges, outsiders }: Inventory): Remark[] {
  const { arn, isInternal, isApplication } = site.loadBalancer;
  if (isInternal) return [];
  if (!isApplication) {
    const message = "This is a Network Load Balancer, which cannot check a token. What is behind it was not examined.";
    const remedy = "Check the token behind it, or make it internal and use a VPC origin.";
    return [...checkGroups(site, ranges), { code: "unpaired", resource: arn, message, remedy }];
  }
  return [
    ...checkGates(site, visitors, ranges),
    ...checkGroups(site, ranges),
    ...checkTokens(site, visitors, outsiders),
  ];
}

function unpaired({ distribution, origin, target, kind }: Outsider): Remark[] {
  if (origin.kind === "s3") return [];
  const leads = `Origin "${origin.id}" of distribution ${distribution.id} leads to ${target}`;
  if (kind === "service") return [note(origin.domainName, `${leads}, which is no load balancer and was not examined.`)];
  return [
    {
      code: "unpaired",
      resource: origin.domainName,
      message: `${leads}, which is not known as an Application Load Balancer of this account.`,
      remedy: "If it is one, say which with --pair. If it is in another account or a third party's, use --ignore.",
    },
  ];
}
