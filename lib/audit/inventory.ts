import type { Family } from "../base/cidr.ts";

// What the audit reads from an account, as plain data. It holds tokens, so it is never printed.

export interface HeaderTest {
  kind: "header";
  /** In lower case. */
  name: string;
  value: string;
  /** `glob` has a listener rule's wildcards. */
  match: "exact" | "prefix" | "suffix" | "contains" | "glob";
  /** What happens to the request's value before it is compared. */
  transform: "none" | "lower-case" | "ignore-case" | "unknown";
}

/** A WAF statement or a listener rule's conditions. `other` depends on something that any sender can choose. */
export type Condition =
  | HeaderTest
  | { kind: "and" | "or"; parts: Condition[] }
  | { kind: "not"; part: Condition }
  | { kind: "host"; patterns: string[] }
  | { kind: "source"; cidrs: string[] }
  | { kind: "label"; key: string }
  | { kind: "other"; text: string };

export const ALWAYS: Condition = { kind: "and", parts: [] };

export interface Origin {
  id: string;
  domainName: string;
  kind: "custom" | "vpc" | "s3";
  vpcOriginId?: string | undefined;
  /** Names are in lower case. */
  headers: { name: string; value: string }[];
  /** The ports that CloudFront connects to. */
  ports: number[];
  families: Family[];
  usesHttp: boolean;
  hasClientCertificate: boolean;
}

export interface Distribution {
  id: string;
  enabled: boolean;
  /** Its own domain name and its aliases. */
  hosts: string[];
  origins: Origin[];
}

export interface ListenerRule {
  arn: string;
  priority: number | "default";
  condition: Condition;
  forwards: boolean;
}

export interface Listener {
  arn: string;
  port: number;
  verifiesClients: boolean;
  /** In the order of evaluation. */
  rules: ListenerRule[];
}

export interface IngressRule {
  groupId: string;
  fromPort: number;
  toPort: number;
  /** `cloudFront` is AWS's own prefix list; `unread` is a list that could not be read. */
  source: { cidrs: string[] } | { cloudFront: Family } | "unread";
}

/** `challenge` stands for every action that a determined sender gets past. */
export type WafAction = "allow" | "block" | "count" | "challenge";

export interface WafRule {
  name: string;
  condition: Condition;
  /** `unread`: a rule group whose rules could not be seen. */
  action: WafAction | "unread";
  labels: string[];
  isSampled: boolean;
  /** The rule group that it is in. With `counts`, the web ACL turns the group's verdict into a count. */
  group?: { arn: string; entry: string; counts: boolean };
}

export interface WebAcl {
  arn: string;
  name: string;
  /** In the order of evaluation, with rule groups opened. */
  rules: WafRule[];
  allowsByDefault: boolean;
  isSampled: boolean;
  /** The headers that data protection hides. */
  hiddenHeaders: string[] | "all";
}

export interface LoadBalancerSummary {
  arn: string;
  name: string;
  region: string;
  dnsName: string;
  vpcId: string;
  isApplication: boolean;
  isInternal: boolean;
  hasIpv6: boolean;
  groupIds: string[];
}

/** A part that is undefined could not be read. */
export interface LoadBalancer extends LoadBalancerSummary {
  listeners: Listener[] | undefined;
  ingress: IngressRule[] | undefined;
  failsOpen: boolean | undefined;
  webAcl: WebAcl | "none" | undefined;
}

export interface Sender {
  distribution: Distribution;
  origin: Origin;
}

/** A load balancer, and the origins that lead to it. */
export interface Site {
  loadBalancer: LoadBalancer;
  senders: Sender[];
  /** The web ACLs of its region. */
  nearbyAcls: WebAcl[];
}

/** An origin that leads somewhere other than a load balancer of the account. */
export interface Outsider extends Sender {
  target: string;
  /** `service`: a bucket, an API or the like. `unknown`: it may be anything. */
  kind: "service" | "unknown";
}

export interface CloudFrontRanges {
  originFacing: string[];
  /** The origin-facing ranges and the edges'. */
  all: string[];
}

/** Something that could not be read or paired. */
export interface Gap {
  code: "unread" | "unpaired";
  resource: string;
  message: string;
  remedy: string;
}

export interface Inventory {
  distributions: Distribution[];
  sites: Site[];
  outsiders: Outsider[];
  ranges: CloudFrontRanges | undefined;
  gaps: Gap[];
}

export interface DnsRecord {
  /** In lower case, without the final dot. */
  name: string;
  type: string;
  /** An alias's or a CNAME's name, or addresses. */
  targets: string[];
}

export interface Zone {
  id: string;
  name: string;
}

/** The form in which host names are compared. */
export const hostName = (name: string): string =>
  name
    .replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)))
    .toLowerCase()
    .replace(/\.$/, "");
