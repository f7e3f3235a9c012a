import type { DnsRecord, Zone } from "../inventory.ts";

export interface Dns {
  /** Undefined when it could not be read. */
  zones(): Promise<Zone[] | undefined>;
  records(zone: Zone): Promise<DnsRecord[] | undefined>;
  /** Where the user says that a name leads. */
  pairs: Map<string, string[]>;
}

/** Where a name ends up. `unread`: Route 53 might have known. */
export type Destination =
  { kind: "load-balancer"; name: string; region: string } | { kind: "service" | "unknown" | "unread"; name: string };

// An ALB's name has the region before "elb", an NLB's after it.
const LOAD_BALANCER = /^(?:dualstack\.|ipv6\.)?([^.]+\.(?:([\w-]+)\.elb|elb\.([\w-]+))\.amazonaws\.com(?:\.cn)?)$/;
// Elastic Beanstalk, Global Accelerator and EC2 are left out, since a load balancer or a server may be behind them.
const SERVICE =
  /\.(s3[\w.-]*|execute-api\.[\w-]+|appsync-api\.[\w-]+|media(package|packagev2|store|tailor)\.[\w-]+)\.amazonaws\.com(\.cn)?$|\.lambda-url\.[\w-]+\.on\.aws$|\.cloudfront\.net$|\.amplifyapp\.com$/;

const isWithin = (name: string, zone: string) => name === zone || name.endsWith(`.${zone}`);

/** Follows aliases and CNAMEs down every branch, whatever its weight or health. */
export async function resolve(name: string, dns: Dns, path: string[] = []): Promise<Destination[]> {
  const [, bare, albRegion, nlbRegion] = LOAD_BALANCER.exec(name) ?? [];
  if (bare) return [{ kind: "load-balancer", name: bare, region: albRegion ?? nlbRegion ?? "" }];
  if (SERVICE.test(name)) return [{ kind: "service", name }];
  if (path.includes(name)) return [{ kind: "unknown", name }];
  const targets = dns.pairs.get(name) ?? (await lookUp(name, dns));
  if (!targets) return [{ kind: "unread", name }];
  if (targets.length === 0) return [{ kind: "unknown", name }];
  const found = await Promise.all([...new Set(targets)].map((target) => resolve(target, dns, [...path, name])));
  return [...new Map(found.flat().map((destination) => [destination.name, destination])).values()];
}

async function lookUp(name: string, dns: Dns): Promise<string[] | undefined> {
  const zones = (await dns.zones())?.filter((zone) => isWithin(name, zone.name));
  if (!zones) return undefined;
  // Only the registrar knows which of several zones is live, so all of them count.
  const answers = await Promise.all(
    zones.map(async (zone) => {
      const records = await dns.records(zone);
      return records && answer(name, zone, records);
    }),
  );
  return answers.includes(undefined) ? undefined : answers.flatMap((targets) => targets ?? []);
}

function answer(name: string, zone: Zone, records: DnsRecord[]): string[] {
  const isDelegated = records.some((one) => one.type === "NS" && one.name !== zone.name && isWithin(name, one.name));
  if (isDelegated) return [];
  // A wildcard answers only for names that do not exist, and only below the nearest one that does.
  let nearest = name;
  while (nearest !== zone.name && !records.some((record) => isWithin(record.name, nearest))) {
    nearest = nearest.slice(nearest.indexOf(".") + 1);
  }
  const owner = nearest === name ? name : `*.${nearest}`;
  return records
    .filter((record) => record.name === owner && ["A", "AAAA", "CNAME"].includes(record.type))
    .flatMap((record) => record.targets);
}
