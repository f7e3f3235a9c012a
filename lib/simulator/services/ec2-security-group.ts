import { ApiError, type Place, type World } from "../api.ts";
import { Replicated } from "../replicated.ts";
import { isSameRange, spanOf } from "./ec2-addresses.ts";
import type { PrefixList } from "./prefix-list.ts";

/** An inbound rule. It has one source: `cidr`, `groupId` or `prefixListId`. */
export interface GroupRule {
  /** "-1" is every protocol, and has no ports. */
  protocol: string;
  fromPort?: number | undefined;
  toPort?: number | undefined;
  cidr?: string;
  groupId?: string;
  prefixListId?: string;
  description?: string | undefined;
}

export const tcpRule = (port: number, cidr: string, description?: string): GroupRule => ({
  protocol: "tcp",
  fromPort: port,
  toPort: port,
  cidr,
  description,
});

const DESCRIPTION = /^[\w .:/()#,@[\]+=&;{}!$*-]{0,255}$/;

const isSame = (a: GroupRule, b: GroupRule) =>
  a.protocol === b.protocol &&
  a.fromPort === b.fromPort &&
  a.toPort === b.toPort &&
  a.groupId === b.groupId &&
  a.prefixListId === b.prefixListId &&
  isSameRange(a.cidr, b.cidr);

const notFound = () =>
  new ApiError("InvalidPermission.NotFound", "The specified rule does not exist in this security group.");

function checkValues(rules: GroupRule[]): void {
  for (const [index, rule] of rules.entries()) {
    const refuse = (message: string) => {
      throw new ApiError("InvalidParameterValue", message);
    };
    if (rule.cidr !== undefined && !spanOf(rule.cidr)) refuse(`CIDR block ${rule.cidr} is malformed`);
    if (!DESCRIPTION.test(rule.description ?? "")) refuse("Invalid rule description");
    if (rules.findIndex((other) => isSame(rule, other)) < index) refuse("The same permission must not appear twice");
  }
}

export class SecurityGroup {
  readonly id: string;
  readonly history = new Replicated<GroupRule[]>([]);
  /** Inbound rules for each address family. */
  quota = 60;
  /** There a revoke that matches nothing succeeds, and lists what it missed. */
  isInDefaultVpc = false;
  vpcId = "vpc-0123456789abcdef0";

  constructor(
    private readonly world: World,
    readonly place: Place,
    private readonly prefixLists: Map<string, PrefixList>,
  ) {
    this.id = `sg-0${world.random.hex(8)}`;
  }

  get rules(): GroupRule[] {
    return this.history.latest.value;
  }

  authorize(rules: GroupRule[]): void {
    checkValues(rules);
    if (rules.some((rule) => this.#has(rule))) {
      throw new ApiError("InvalidPermission.Duplicate", "the specified rule already exists");
    }
    const all = [...this.rules, ...rules];
    const weight = (version: 4 | 6) => all.reduce((sum, rule) => sum + this.#weightOf(rule, version), 0);
    if (Math.max(weight(4), weight(6)) > this.quota) {
      const message = "The maximum number of rules per security group has been reached.";
      throw new ApiError("RulesPerSecurityGroupLimitExceeded", message);
    }
    this.#write(all);
  }

  /** Returns the rules that were not there. */
  revoke(rules: GroupRule[]): GroupRule[] {
    const unknown = rules.filter((rule) => !this.#has(rule));
    if (unknown.length > 0 && !this.isInDefaultVpc) throw notFound();
    this.#write(this.rules.filter((rule) => !rules.some((gone) => isSame(rule, gone))));
    return unknown;
  }

  updateDescriptions(rules: GroupRule[]): void {
    checkValues(rules);
    if (!rules.every((rule) => this.#has(rule))) throw notFound();
    this.#write(this.rules.map((rule) => rules.find((changed) => isSame(rule, changed)) ?? rule));
  }

  #has(rule: GroupRule): boolean {
    return this.rules.some((other) => isSame(rule, other));
  }

  /** A reference to a group counts in both families. */
  #weightOf({ cidr, prefixListId }: GroupRule, version: 4 | 6): number {
    if (cidr) return Number(spanOf(cidr)?.version === version);
    const list = this.prefixLists.get(prefixListId ?? "");
    return list ? list.size * Number(list.ipVersion === version) : 1;
  }

  #write(rules: GroupRule[]): void {
    const { clock, timing, random } = this.world;
    this.history.write(rules, clock.now(), timing.groupLag, random);
  }
}
