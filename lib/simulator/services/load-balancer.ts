import type { World } from "../api.ts";
import { Replicated } from "../replicated.ts";

export interface Condition {
  Field: string;
  Values?: string[];
  HostHeaderConfig?: { Values: string[] };
  PathPatternConfig?: { Values: string[] };
  HttpRequestMethodConfig?: { Values: string[] };
  HttpHeaderConfig?: { HttpHeaderName: string; Values?: string[]; RegexValues?: string[] };
}

export interface RuleSettings {
  Conditions: Condition[];
  Actions: { Type: string; [other: string]: unknown }[];
}

export const valuesOf = (condition: Condition): string[] =>
  (
    condition.HostHeaderConfig ??
    condition.PathPatternConfig ??
    condition.HttpRequestMethodConfig ??
    condition.HttpHeaderConfig
  )?.Values ??
  condition.Values ??
  [];

export class ListenerRule {
  readonly history: Replicated<RuleSettings>;
  createdAt = Number.NEGATIVE_INFINITY;
  deletedAt = Number.POSITIVE_INFINITY;
  tags: Record<string, string> = {};

  constructor(
    private readonly world: World,
    readonly arn: string,
    settings: RuleSettings,
  ) {
    this.history = new Replicated(settings);
  }

  existsAt(time: number): boolean {
    return this.createdAt <= time && time < this.deletedAt;
  }

  get settings(): RuleSettings {
    return this.history.latest.value;
  }

  modify(change: Partial<RuleSettings>): void {
    const { clock, timing, random } = this.world;
    this.history.write({ ...this.settings, ...change }, clock.now(), timing.gateLag, random);
  }
}

/** A load balancer with one HTTPS listener. */
export class LoadBalancer {
  readonly arn: string;
  readonly listenerArn: string;
  readonly dnsName: string;
  tags: Record<string, string> = {};
  /** The paths that viewers ask for, beside the root, each for as long as its rule exists. */
  readonly paths = new Map<string, ListenerRule>();
  /** In order of priority. */
  readonly rules: ListenerRule[] = [];
  defaultAction: "forward" | "fixed-response" = "fixed-response";
  webAclArn: string | undefined;
  /** The item that its targets check requests against, if they do. */
  verifier: Replicated<string | undefined> | undefined;
  deletedAt = Number.POSITIVE_INFINITY;
  /** With no group attached, the judge skips the address check. */
  groupIds: string[] = [];

  constructor(
    private readonly world: World,
    name: string,
    { account, region }: { account: string; region: string },
  ) {
    this.arn = `arn:aws:elasticloadbalancing:${region}:${account}:loadbalancer/app/${name}/${world.random.hex(8)}`;
    this.listenerArn = `${this.arn.replace(":loadbalancer/", ":listener/")}/${world.random.hex(8)}`;
    this.dnsName = `${name}.${region}.elb.amazonaws.com`;
  }

  addRule(settings: RuleSettings): ListenerRule {
    const arn = `${this.listenerArn.replace(":listener/", ":listener-rule/")}/${this.world.random.hex(8)}`;
    const rule = new ListenerRule(this.world, arn, settings);
    this.rules.push(rule);
    return rule;
  }
}
