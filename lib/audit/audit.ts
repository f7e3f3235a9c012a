import { checkEndpoint } from "./checks/endpoints.ts";
import { checkGates } from "./checks/gates.ts";
import { checkGroups } from "./checks/groups.ts";
import { Judge } from "./checks/judge.ts";
import { capitalised, nameOfSender } from "./checks/names.ts";
import { checkRefusals } from "./checks/refusals.ts";
import { checkTokens, redactorFor } from "./checks/tokens.ts";
import { type Finding, type Note, note, type Remark } from "./findings.ts";
import { type Gap, type Inventory, isLoadBalancer, type Outsider, type Site } from "./inventory.ts";
import { TooIntricateError } from "./logic/text.ts";

/** `origin` is the ARN of what a remark concerns; `loadBalancer` repeats it for one of those. */
export type Placed<Kind> = Kind & { origin?: string; loadBalancer?: string; account?: string | undefined };

export interface ExaminedOrigin {
  arn: string;
  kind: Site["target"]["kind"];
  name: string;
  region: string;
  account: string | undefined;
  internal: boolean;
  distributionIds: string[];
}

export interface AuditReport {
  /** `incomplete`: no finding, but something could not be read, paired or judged. */
  status: "clean" | "findings" | "incomplete";
  distributions: number;
  origins: ExaminedOrigin[];
  /** Those of `origins` that are. */
  loadBalancers: ExaminedOrigin[];
  findings: Placed<Finding>[];
  gaps: Placed<Gap>[];
  notes: Placed<Note>[];
  /** The findings and gaps that `ignore` matched. */
  ignored: Placed<Finding | Gap>[];
}

const TEXTS = ["resource", "message", "remedy", "request"];

/** Each of `ignore` is a code, a resource, or `CODE:RESOURCE`. */
export function audit(inventory: Inventory, ignore: string[] = []): AuditReport {
  const redactor = redactorFor(inventory);
  const remarks: Placed<Remark>[] = [
    ...inventory.gaps,
    ...inventory.outsiders.flatMap((one) =>
      unexamined(one).map((remark) => ({ ...remark, account: one.distribution.account })),
    ),
    ...inventory.sites.flatMap((site) => {
      const { arn, account } = site.target;
      const place = { origin: arn, ...(isLoadBalancer(site) && { loadBalancer: arn }), account };
      return checkSite(site, inventory).map((remark) => ({ ...remark, ...place }));
    }),
  ];
  const masked = [...new Set(remarks.map((remark) => JSON.stringify(remark)))].map(
    (json): Placed<Remark> => JSON.parse(json, (key, value) => (TEXTS.includes(key) ? redactor.mask(value) : value)),
  );
  const isIgnored = ({ code, resource }: Remark) =>
    [code, resource, `${code}:${resource}`].some((form) => ignore.includes(form));
  const problems = masked.filter((remark) => remark.code !== "note");
  const counted = problems.filter((problem) => !isIgnored(problem));
  const findings = counted.filter((problem) => "severity" in problem);
  const gaps = counted.filter((problem): problem is Placed<Gap> => !("severity" in problem));
  const origins = inventory.sites.map(({ target: { arn, kind, name, region, account, isInternal }, senders }) => ({
    arn,
    kind,
    name,
    region,
    account,
    internal: isInternal,
    distributionIds: [...new Set(senders.map(({ distribution }) => distribution.id))],
  }));
  return {
    status: findings.length > 0 ? "findings" : gaps.length > 0 ? "incomplete" : "clean",
    distributions: inventory.distributions.length,
    origins,
    loadBalancers: origins.filter(({ kind }) => kind === "load-balancer"),
    findings,
    gaps,
    notes: masked.filter((remark) => remark.code === "note"),
    ignored: problems.filter(isIgnored),
  };
}

function checkSite(site: Site, inventory: Inventory): Remark[] {
  const { target } = site;
  const gap = (code: Gap["code"], message: string, remedy: string) => ({ code, resource: target.arn, message, remedy });
  if (target.isInternal) return [];
  const groups = isLoadBalancer(site) ? checkGroups(site, inventory.ranges) : [];
  if (target.kind === "load-balancer" && !target.isApplication) {
    const message = "This is a Network Load Balancer, which cannot check a token. What is behind it was not examined.";
    return [
      ...groups,
      gap(
        "unpaired",
        message,
        "Check the token behind it, as originlock/verify does, or make it internal and use a VPC origin.",
      ),
    ];
  }
  try {
    const judge = new Judge(site, inventory);
    const door = target.kind === "load-balancer" ? checkGates(judge, target) : checkEndpoint(judge, target);
    return [...door, ...groups, ...checkRefusals(judge), ...checkTokens(judge, inventory.outsiders)];
  } catch (error) {
    if (!(error instanceof TooIntricateError)) throw error;
    return [
      ...groups,
      gap(
        "unexamined",
        "Its rules are too intricate to judge.",
        "Try requests without the token yourself, and use --ignore.",
      ),
    ];
  }
}

function unexamined(outsider: Outsider): Remark[] {
  const { origin, target, kind } = outsider;
  const leads = `${capitalised(nameOfSender(outsider))} leads to ${target}`;
  const resource = origin.domainName;
  if (kind === "private")
    return origin.kind === "s3" ? [] : [note(resource, `${leads}, in a VPC, and was not examined.`)];
  if (kind === "service") {
    const message = `${leads}, which can be reached directly and is of a kind that is not examined.`;
    return [
      {
        code: "unexamined",
        resource,
        message,
        remedy: "If it is meant to be public, or checks a secret itself, use --ignore.",
      },
    ];
  }
  const message = `${leads}, which is not known as a load balancer, API or function of the accounts that were read.`;
  const remedy =
    "If it is one, say which with --pair, or add its account with --accounts. If it is a third party's, use --ignore.";
  return [{ code: "unpaired", resource, message, remedy }];
}
