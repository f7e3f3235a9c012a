import { parseArn } from "../../aws/arn.ts";
import type { Aws } from "../../aws/connection.ts";
import { listWafArns } from "../../aws/waf-listing.ts";
import type { CloudFrontRanges, Inventory, LoadBalancerSummary, Origin, Outsider, Sender, Site } from "../inventory.ts";
import { readDistributions, readVpcOriginTarget } from "./cloudfront.ts";
import { type Dns, resolve } from "./dns.ts";
import { readIngress, readPrefixListSource } from "./ec2.ts";
import { readFailsOpen, readListeners, readLoadBalancers } from "./elb.ts";
import { Reader } from "./reader.ts";
import { readPublicZones, readRecords } from "./route53.ts";
import { readAssociatedAcl, readWebAcl } from "./waf.ts";

export interface Sources {
  aws: Aws;
  feed: { location: string; read(): Promise<CloudFrontRanges> };
  pairs: Dns["pairs"];
}

type Target = LoadBalancerSummary | Pick<Outsider, "kind" | "target">;

/** Reads the distributions, follows each origin, and reads the load balancers at the end. It writes nothing. */
export async function collectInventory(sources: Sources): Promise<Inventory> {
  const reader = new Reader();
  const distributions = await readDistributions(sources.aws);
  const senders = distributions.flatMap((distribution) =>
    distribution.origins.map((origin) => ({ distribution, origin })),
  );
  const targets = await Promise.all(senders.map(({ origin }) => follow(origin, sources, reader)));

  const paired = new Map<LoadBalancerSummary, Sender[]>();
  const outsiders: Outsider[] = [];
  for (const [index, sender] of senders.entries()) {
    for (const target of targets[index] ?? []) {
      if ("arn" in target) paired.set(target, [...(paired.get(target) ?? []), sender]);
      else outsiders.push({ ...sender, ...target });
    }
  }
  const needsRanges = [...paired.keys()].some(({ isInternal }) => !isInternal);
  const [ranges, sites] = await Promise.all([
    needsRanges ? reader.once(sources.feed.location, sources.feed.read) : undefined,
    Promise.all([...paired].map(([summary, itsSenders]) => readSite(sources.aws, reader, summary, itsSenders))),
  ]);
  return { distributions, sites, outsiders, ranges, gaps: reader.gaps };
}

async function follow(origin: Origin, { aws, pairs }: Sources, reader: Reader): Promise<Target[]> {
  const find = async (region: string, target: string): Promise<Target[]> => {
    const all = await reader.once(`load balancers in ${region}`, () => readLoadBalancers(aws, region));
    if (!all) return [];
    return [all.find(({ arn, dnsName }) => target === arn || target === dnsName) ?? { kind: "unknown", target }];
  };
  const { vpcOriginId, domainName } = origin;
  if (origin.kind === "s3") return [{ kind: "service", target: domainName }];
  if (vpcOriginId) {
    // The VPC origin decides where requests go; the domain name only names them.
    const arn = await reader.once(vpcOriginId, () => readVpcOriginTarget(aws, vpcOriginId));
    if (!arn) return [];
    const { service, region } = parseArn(arn);
    return service === "elasticloadbalancing" ? find(region, arn) : [{ kind: "service", target: arn }];
  }
  const destinations = await resolve(domainName, {
    pairs,
    zones: () => reader.once("Route 53", () => readPublicZones(aws)),
    records: (zone) => reader.once(`zone ${zone.name}`, () => readRecords(aws, zone), zone.id),
  });
  const found = destinations.map(async (end): Promise<Target[]> => {
    if (end.kind === "load-balancer") return find(end.region, end.name);
    if (end.kind !== "unread") return [{ kind: end.kind, target: end.name }];
    const message = "Where this origin leads is not known, because Route 53 could not be read.";
    reader.gaps.push({ code: "unpaired", resource: domainName, message, remedy: "Allow the read, or use --pair." });
    return [];
  });
  return (await Promise.all(found)).flat();
}

async function readSite(aws: Aws, reader: Reader, summary: LoadBalancerSummary, senders: Sender[]): Promise<Site> {
  const { arn, region, isInternal, isApplication } = summary;
  const read = <Value>(part: string, isNeeded: boolean, how: () => Promise<Value>) =>
    isNeeded && !isInternal ? reader.once(arn, how, part) : undefined;
  const prefixList = async (id: string) =>
    (await reader.once(id, () => readPrefixListSource(aws, region, id))) ?? "unread";
  const [listeners, ingress, failsOpen, webAcl, nearbyAcls] = await Promise.all([
    read("listeners", true, () => readListeners(aws, summary)),
    read("groups", true, () => readIngress(aws, summary, prefixList)),
    read("attributes", isApplication, () => readFailsOpen(aws, summary)),
    read("web ACL", isApplication, () => readAssociatedAcl(aws, reader, summary)),
    isApplication && !isInternal ? readRegionAcls(aws, reader, region) : [],
  ]);
  return { loadBalancer: { ...summary, listeners, ingress, failsOpen, webAcl }, senders, nearbyAcls };
}

async function readRegionAcls(aws: Aws, reader: Reader, region: string) {
  const arns = (await reader.once(`web ACLs in ${region}`, () => listWafArns(aws, "WebACLs", { region }))) ?? [];
  const acls = await Promise.all(arns.map((arn) => reader.once(arn, () => readWebAcl(aws, reader, arn))));
  return acls.flatMap((acl) => acl ?? []);
}
