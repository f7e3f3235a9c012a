import * as v from "valibot";
import { regionOf } from "../aws/arn.ts";
import { canonical, hasHostBits, holdsEveryAddress, hostOf, isAddressOrCidr } from "../base/cidr.ts";
import { ConfigError } from "../base/errors.ts";
import { distinct, flag, keys, list, matching, parseWith, roleArn, seconds, secureUrl } from "../base/schema.ts";
import { unique } from "../base/unique.ts";

// 16 groups on an interface and 1,000 rules over them are the most that AWS grants.
export const LIMITS = {
  targets: 50,
  groupIds: 16,
  rulesPerGroup: 1000,
  ports: 20,
  extraCidrs: 200,
  services: 10,
  regions: 50,
};

export const DEFAULT_LEASE_SECONDS = 30;

function whole(least: number, most: number) {
  const message = `must be a whole number from ${least} to ${most}`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(least, message), v.maxValue(most, message));
}

const RANGE = "must be an address or a CIDR range, such as 198.51.100.7 or 198.51.100.0/24";
const extraCidr = v.pipe(
  v.string(RANGE),
  v.trim(),
  v.check(isAddressOrCidr, RANGE),
  v.check(
    (cidr) => !hasHostBits(cidr),
    ({ input }) => `has host bits set: write ${hostOf(input)} for the one host, or ${canonical(input)} for the network`,
  ),
  v.transform(canonical),
);

const extraCidrs = v.pipe(
  list(extraCidr, 0, LIMITS.extraCidrs),
  v.check((cidrs) => !holdsEveryAddress(cidrs), "would admit every address: list only the ranges that need access"),
);

const service = matching(/^[A-Z][A-Z0-9_]*$/, "a service as ip-ranges.json names it, such as CLOUDFRONT_ORIGIN_FACING");

const services = list(service, 1, LIMITS.services);
// Loose, since only the file can say which region was meant.
const regionInFile = matching(/^[\w-]{1,40}$/, "a region as ip-ranges.json names it, such as eu-west-1 or GLOBAL");

const everyTarget = {
  services: v.optional(services),
  regions: v.optional(list(regionInFile, 1, LIMITS.regions)),
  extraCidrs: v.optional(extraCidrs, []),
  adopt: v.optional(flag, false),
  roleArn: v.optional(roleArn),
};

const region = v.optional(matching(/^[a-z]+(-[a-z]+)+-\d+$/, "a region, such as eu-west-1"));

const target = v.variant(
  "type",
  [
    keys({
      type: v.literal("security-groups"),
      groupIds: list(matching(/^sg-\w+$/, "a security group's id, such as sg-0123456789abcdef0"), 1, LIMITS.groupIds),
      ports: v.optional(v.pipe(list(whole(1, 65_535), 1, LIMITS.ports), distinct<number>(String)), [443]),
      ipv6: v.optional(flag, true),
      rulesPerGroup: v.optional(whole(1, LIMITS.rulesPerGroup), 60),
      loadBalancerArn: v.optional(
        matching(
          /^arn:[\w-]+:elasticloadbalancing:[\w-]+:\d{12}:loadbalancer\/\S+$/,
          "the ARN of a load balancer (arn:aws:elasticloadbalancing:REGION:ACCOUNT:loadbalancer/…)",
        ),
      ),
      region,
      ...everyTarget,
    }),
    keys({
      type: v.literal("waf-ip-set"),
      arn: matching(
        /^arn:[\w-]+:wafv2:[\w-]+:\d{12}:(regional|global)\/ipset\/[\w-]+\/[\w-]+$/,
        "the ARN of an IP set (arn:aws:wafv2:REGION:ACCOUNT:regional/ipset/NAME/ID)",
      ),
      ...everyTarget,
    }),
    keys({
      type: v.literal("prefix-list"),
      prefixListId: matching(/^pl-\w+$/, "a prefix list's id, such as pl-0123456789abcdef0"),
      region,
      ...everyTarget,
    }),
  ],
  'must be a target of type "security-groups", "waf-ip-set" or "prefix-list"',
);

export const configSchema = keys({
  services: v.optional(services, ["CLOUDFRONT_ORIGIN_FACING"]),
  feedUrl: v.optional(secureUrl, "https://ip-ranges.amazonaws.com/ip-ranges.json"),
  retireAfterSeconds: v.optional(seconds, 86_400),
  settleSeconds: v.optional(seconds, 5),
  leaseSeconds: v.optional(seconds, DEFAULT_LEASE_SECONDS),
  targets: list(target, 1, LIMITS.targets),
});

export type SyncConfig = v.InferOutput<typeof configSchema>;
export type TargetConfig = v.InferOutput<typeof target>;
export type TargetOfType<Type extends TargetConfig["type"]> = Extract<TargetConfig, { type: Type }>;

/** The groups, IP set or prefix list that a target writes to. */
export function resourcesOf(config: TargetConfig): string[] {
  if (config.type === "security-groups") return config.groupIds;
  return [config.type === "waf-ip-set" ? config.arn : config.prefixListId];
}

/** The part of the file that a target takes. With no `regions`, it takes all. */
export const selectionOf = (config: SyncConfig, { services = config.services, regions }: TargetConfig) => ({
  services,
  regions,
});

/** The services that any target takes. */
export const servicesOf = (config: SyncConfig): string[] =>
  unique(config.targets.flatMap((one) => selectionOf(config, one).services));

/** How results and findings name a target. */
export const targetId = (config: TargetConfig): string => resourcesOf(config).join(",");

/** Terraform deploys the function even with no targets, since it cannot know of them before the load balancer exists. */
export const isIdle = (input: unknown): boolean => v.is(v.strictObject({ idle: v.literal(true) }), input);

export function parseSyncConfig(input: unknown): SyncConfig {
  const subject = "sync-ranges configuration";
  const config = parseWith(configSchema, input, subject, ConfigError);
  const problems = [...sharedResources(config), ...config.targets.flatMap(regionMismatch)];
  if (problems.length > 0) throw new ConfigError(`Invalid ${subject}: ${problems.join("; ")}`);
  return config;
}

/** Two targets on one resource would each retire the other's rules. */
function sharedResources({ targets }: SyncConfig): string[] {
  const seen = new Set<string>();
  return targets.flatMap((one, index) =>
    resourcesOf(one).flatMap((id) => {
      if (seen.has(id)) return `targets[${index}] lists ${id} again: name it once, in one target with all of its ports`;
      seen.add(id);
      return [];
    }),
  );
}

function regionMismatch(config: TargetConfig, index: number): string[] {
  if (config.type !== "security-groups" || !config.region || !config.loadBalancerArn) return [];
  const actual = regionOf(config.loadBalancerArn);
  if (actual === config.region) return [];
  return [`targets[${index}].region is ${config.region}, but its load balancer is in ${actual}: correct or remove it`];
}
