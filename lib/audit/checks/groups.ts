import { FAMILIES, FAMILY_NAMES, type Family, ofFamily } from "../../base/cidr.ts";
import { finding, note, type Remark, some } from "../findings.ts";
import type { CloudFrontRanges, IngressRule, LoadBalancer, Site } from "../inventory.ts";
import { admitsStrangers, admitsThePublic, missingRanges, outsideCloudFront } from "./addresses.ts";

type Ranges = CloudFrontRanges | undefined;

const rulesOn = ({ ingress = [] }: LoadBalancer, port: number) =>
  ingress.filter(({ fromPort, toPort }) => fromPort <= port && port <= toPort);

const cidrsOf = (rules: IngressRule[]) =>
  rules.flatMap(({ source }) => (typeof source === "object" && "cidrs" in source ? source.cidrs : []));

/** In doubt, they can. */
export function strangersCanConnect(loadBalancer: LoadBalancer, port: number, ranges: Ranges): boolean {
  if (!loadBalancer.ingress || loadBalancer.groupIds.length === 0) return true;
  const rules = rulesOn(loadBalancer, port);
  return (
    rules.some(({ source }) => source === "unread" || "cloudFront" in source) || admitsStrangers(cidrsOf(rules), ranges)
  );
}

export const thePublicCanConnect = (loadBalancer: LoadBalancer, port: number, ranges: Ranges): boolean =>
  !loadBalancer.ingress?.length ||
  FAMILIES.some((family) => admitsThePublic(cidrsOf(rulesOn(loadBalancer, port)), family, ranges));

export const lacksRanges = (loadBalancer: LoadBalancer, port: number, ranges: Ranges): boolean =>
  !ranges || checkCoverage(loadBalancer, port, "ipv4", ranges).length > 0;

export function checkGroups({ target: loadBalancer, senders }: Site<LoadBalancer>, ranges: Ranges): Remark[] {
  if (!loadBalancer.ingress) return [];
  if (loadBalancer.groupIds.length === 0) {
    const remedy =
      "Move the origin to one that has a group which admits only CloudFront's ranges: AWS adds none to one that was made without.";
    return [finding("group-open", loadBalancer.arn, "It has no security group, so anyone can connect.", remedy)];
  }
  const origins = senders.filter(({ distribution }) => distribution.enabled).map(({ origin }) => origin);
  const ports = new Set([
    ...(loadBalancer.listeners ?? []).map(({ port }) => port),
    ...origins.flatMap((one) => one.ports),
  ]);
  return [...ports].flatMap((port) =>
    FAMILIES.flatMap((family) => {
      const isUsed = origins.some((origin) => origin.ports.includes(port) && origin.families.includes(family));
      const isNeeded = isUsed && (family === "ipv4" || loadBalancer.hasIpv6);
      return [
        ...checkExcess(loadBalancer, port, family, ranges),
        ...(isNeeded && ranges ? checkCoverage(loadBalancer, port, family, ranges) : []),
      ];
    }),
  );
}

function checkExcess(loadBalancer: LoadBalancer, port: number, family: Family, ranges: Ranges): Remark[] {
  const rules = rulesOn(loadBalancer, port);
  const foreignTo = (among: IngressRule[]) =>
    ofFamily(cidrsOf(among), family).filter((cidr) => outsideCloudFront([cidr], ranges).length > 0);
  const isOpen = (among: IngressRule[]) => admitsThePublic(cidrsOf(among), family, ranges);
  const groups = loadBalancer.groupIds
    .map((id) => ({ id, own: rules.filter(({ groupId }) => groupId === id) }))
    .map(({ id, own }) => ({ id, foreign: foreignTo(own), isOpenAlone: isOpen(own) }))
    .filter(({ foreign }) => foreign.length > 0);
  const isOpenTogether = isOpen(rules) && !groups.some(({ isOpenAlone }) => isOpenAlone);
  return groups.flatMap(({ id, foreign, isOpenAlone }): Remark[] => {
    if (!isOpenAlone && !isOpenTogether) {
      return ranges ? [note(id, `Port ${port} also admits ${some(foreign)}, outside CloudFront.`)] : [];
    }
    const when = family === "ipv6" && !loadBalancer.hasIpv6 ? ", as soon as the load balancer gets IPv6" : "";
    const message = `Port ${port} is open to the world (${some(foreign)})${when}.`;
    return [
      finding(
        "group-open",
        id,
        message,
        "Admit CloudFront's origin-facing ranges on that port, and any other caller that you want. Then remove this rule.",
      ),
    ];
  });
}

function checkCoverage(loadBalancer: LoadBalancer, port: number, family: Family, ranges: CloudFrontRanges): Remark[] {
  const rules = rulesOn(loadBalancer, port);
  if (rules.some(({ source }) => source === "unread" || ("cloudFront" in source && source.cloudFront === family))) {
    return [];
  }
  const wanted = ofFamily(ranges.originFacing, family);
  const missing = ofFamily(missingRanges(cidrsOf(rules), ranges), family);
  if (missing.length === 0) return [];
  return [
    finding(
      "ranges-missing",
      loadBalancer.groupIds.join(","),
      `Port ${port} lacks ${missing.length} of CloudFront's ${wanted.length} ${FAMILY_NAMES[family]} ranges (${some(missing)}), so requests from them time out.`,
      "Let originlock sync the ranges, or use AWS's origin-facing prefix list.",
    ),
  ];
}
