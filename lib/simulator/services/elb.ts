import { ACCOUNT, ApiError, type ApiRequest, type Operation, REGION, type Service, type World } from "../api.ts";
import { decodeQuery, queryResponse, xmlError } from "../protocols.ts";
import { Replicated } from "../replicated.ts";

export interface Condition {
  Field: string;
  Values?: string[];
  HostHeaderConfig?: { Values: string[] };
  PathPatternConfig?: { Values: string[] };
  HttpRequestMethodConfig?: { Values: string[] };
  HttpHeaderConfig?: { HttpHeaderName: string; Values: string[] };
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
  deletedAt = Number.POSITIVE_INFINITY;

  constructor(
    private readonly world: World,
    readonly arn: string,
    settings: RuleSettings,
  ) {
    this.history = new Replicated(settings);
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
  readonly dnsName: string;
  /** In order of priority. */
  readonly rules: ListenerRule[] = [];
  defaultAction: "forward" | "fixed-response" = "fixed-response";
  webAclArn: string | undefined;
  deletedAt = Number.POSITIVE_INFINITY;
  /** With no group attached, the judge skips the address check. */
  groupIds: string[] = [];

  constructor(
    private readonly world: World,
    name: string,
    { account, region }: { account: string; region: string },
  ) {
    this.arn = `arn:aws:elasticloadbalancing:${region}:${account}:loadbalancer/app/${name}/${world.random.hex(8)}`;
    this.dnsName = `${name}.${region}.elb.amazonaws.com`;
  }

  addRule(settings: RuleSettings): ListenerRule {
    const { random } = this.world;
    const arn = `${this.arn.replace(":loadbalancer/", ":listener-rule/")}/${random.hex(8)}/${random.hex(8)}`;
    const rule = new ListenerRule(this.world, arn, settings);
    this.rules.push(rule);
    return rule;
  }
}

interface Input extends Partial<RuleSettings> {
  Action: string;
  RuleArn?: string;
  RuleArns?: string[];
  LoadBalancerArns?: string[];
}

export class Elb implements Service {
  readonly name = "elasticloadbalancing";
  readonly codes = { throttled: "ThrottlingException", denied: "AccessDenied", internal: "InternalFailure" };
  readonly encodeError = xmlError;
  readonly loadBalancers: LoadBalancer[] = [];

  constructor(private readonly world: World) {}

  create(name: string, place = { account: ACCOUNT, region: REGION }): LoadBalancer {
    const loadBalancer = new LoadBalancer(this.world, name, place);
    this.loadBalancers.push(loadBalancer);
    return loadBalancer;
  }

  decode(request: ApiRequest): Operation | undefined {
    const {
      Action,
      RuleArn = "",
      RuleArns = [],
      LoadBalancerArns = [],
      Conditions,
      Actions,
    } = decodeQuery(request.body) as Input;
    const visible = this.loadBalancers.filter(({ arn }) => arn.includes(`:${request.region}:${request.account}:`));
    const rule = (arn: string, time: number) =>
      find(
        visible.flatMap(({ rules }) => rules).filter(({ deletedAt }) => time < deletedAt),
        arn,
        "RuleNotFound",
      );
    const operation = (resource: string, isWrite: boolean, run: (asOf: number) => object): Operation => ({
      action: `elasticloadbalancing:${Action}`,
      resources: [resource],
      isWrite,
      limit: isWrite ? { burst: 20, perSecond: 3 } : { burst: 40, perSecond: 10 },
      run: (asOf) => queryResponse(Action, run(asOf)),
    });
    if (Action === "DescribeRules") {
      return operation("*", false, (asOf) => ({
        Rules: RuleArns.map((arn) => describe(rule(arn, asOf), asOf, this.world)),
      }));
    }
    if (Action === "DescribeLoadBalancers") {
      return operation("*", false, () => ({
        LoadBalancers: LoadBalancerArns.map((arn) => find(visible, arn, "LoadBalancerNotFound")).map(
          ({ arn, dnsName, groupIds }) => ({ LoadBalancerArn: arn, DNSName: dnsName, SecurityGroups: groupIds }),
        ),
      }));
    }
    if (Action !== "ModifyRule") return undefined;
    return operation(RuleArn, true, (now) => {
      rule(RuleArn, now).modify({ ...(Conditions && { Conditions: accept(Conditions) }), ...(Actions && { Actions }) });
      return { Rules: [describe(rule(RuleArn, now), now, this.world)] };
    });
  }
}

function find<T extends { arn: string }>(all: T[], arn: string, code: string): T {
  const found = all.find((one) => one.arn === arn);
  if (!found) throw new ApiError(code, "One or more resources were not found");
  return found;
}

/** Host and path conditions come back in both of their forms. Conditions and values come in any order. */
function describe(rule: ListenerRule, asOf: number, { random }: World) {
  const { Conditions, Actions } = rule.history.asOf(asOf).value;
  const inAnyOrder = <T>(items: T[]) => (items.length > 1 && random.chance(0.5) ? items.toReversed() : items);
  const both = Conditions.map((one) => {
    const header = one.HttpHeaderConfig;
    if (header) return { ...one, HttpHeaderConfig: { ...header, Values: header.Values && inAnyOrder(header.Values) } };
    return { Values: (one.HostHeaderConfig ?? one.PathPatternConfig)?.Values, ...one };
  });
  return { RuleArn: rule.arn, Priority: "1", IsDefault: false, Conditions: inAnyOrder(both), Actions };
}

function accept(conditions: Condition[]): Condition[] {
  const refuse = (message: string): never => {
    throw new ApiError("ValidationError", message);
  };
  if (conditions.flatMap(valuesOf).length > 5) refuse("A rule can only have '5' condition values");
  return conditions.map(({ Values, ...condition }) => {
    if (Values !== undefined && Object.keys(condition).length > 1)
      refuse("You cannot provide both Values and a Config");
    const values = Values ?? valuesOf(condition);
    if (values.length === 0 || values.includes("")) refuse("A condition value cannot be empty");
    if (condition.HttpHeaderConfig && values.length > 3) refuse("A condition can only have '3' values");
    if (!Values) return condition;
    return { ...condition, [condition.Field === "host-header" ? "HostHeaderConfig" : "PathPatternConfig"]: { Values } };
  });
}
