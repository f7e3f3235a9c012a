import { MINUTE } from "../../../lib/base/clock.ts";
import { makeFeed, publishFeed, SAMPLE_RANGES } from "../../../lib/simulator/feed.ts";
import { NODES } from "../../../lib/simulator/replicated.ts";
import { Simulator } from "../../../lib/simulator/simulator.ts";
import { visibility } from "../../../lib/simulator/site-gates.ts";
import { actionFor, judge } from "../../../lib/simulator/traffic/judge.ts";
import { auditOn } from "../simulated.ts";
import { forwardTo, HEADER, HOSTS, onHeader, STALE, TENANTS, wafRule } from "./sites.ts";

const PATHS = ["/", "/api/x", "/API/x", "/admin", "/health"];
const METHODS = ["GET", "POST", "DELETE"];

const product = (lists) =>
  Object.entries(lists).reduce(
    (all, [key, values]) => all.flatMap((one) => values.map((value) => ({ ...one, [key]: value }))),
    [{}],
  );
const lowerCased = (headers) =>
  Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));

export const inOrder = (rules) => rules.map((rule, Priority) => ({ ...rule, Priority }));
const named = (rules, prefix) => rules.map((rule, index) => ({ ...rule, Name: `${prefix}${index}` }));

/** A generated site on the simulator, and what its judge says of real requests. It shares nothing with the audit. */
export class World {
  simulator = new Simulator({ timing: { deployment: MINUTE } });
  alb = this.simulator.elb.create("site");
  inner = undefined;

  constructor(site) {
    const { simulator, alb } = this;
    this.site = site;
    publishFeed(simulator, makeFeed(simulator.clock.now(), SAMPLE_RANGES));
    alb.defaultAction = site.forwardsByDefault ? "forward" : "fixed-response";
    for (const rule of structuredClone(site.rules)) alb.addRule(rule);
    this.distributions = site.origins.map((headers, index) =>
      simulator.cloudFront.create(`E${index + 1}`, {
        aliases: [HOSTS[index]],
        origins: [{ id: "alb", domain: alb.dnsName, headers }],
      }),
    );
    if (site.acl) this.#addAcl(structuredClone(site.acl));
    if (site.hasInnerCheck) {
      this.inner = simulator.elb.create("inner");
      this.inner.addRule({ Conditions: [onHeader(HEADER, [site.token])], Actions: forwardTo("inner") });
    }
  }

  #addAcl({ rules, allows, isAssociated, group }) {
    const entries = named(rules, "rule");
    if (group) {
      const RuleActionOverrides = group.override && [{ Name: "member0", ActionToUse: { [group.override]: {} } }];
      const { arn: ARN } = this.createWaf("RuleGroup", "gate", named(group.rules, "member"));
      const OverrideAction = { [group.counts ? "Count" : "None"]: {} };
      entries.splice(
        group.at,
        0,
        wafRule("gate", { RuleGroupReferenceStatement: { ARN, RuleActionOverrides } }, undefined, { OverrideAction }),
      );
    }
    const { arn } = this.createWaf("WebACL", "acl", entries, { DefaultAction: { [allows ? "Allow" : "Block"]: {} } });
    if (isAssociated) this.alb.webAclArn = arn;
  }

  createWaf(kind, name, rules, more = {}) {
    return Object.assign(
      this.simulator.waf.create(kind, name, { Rules: inOrder(rules), ...visibility(name), ...more }),
      { capacity: 5000 },
    );
  }

  get now() {
    return this.simulator.clock.now();
  }

  audit = async (...argv) => (await auditOn(this.simulator, ["--json", ...argv])).json();

  /** The target that a request reaches, if any. */
  targetOf(request, node = 0, time = this.now, alb = this.alb) {
    const arrival = { request: { address: "198.18.0.1", isRare: true, ...request }, node, time };
    return judge(this.simulator, alb, arrival) === "served"
      ? (actionFor(alb, arrival)?.TargetGroupArn ?? "default")
      : undefined;
  }

  /** What a stranger might try, knowing everything but the tokens. */
  get strangers() {
    const headers = product({ "x-service": [undefined, "api", "web"], [HEADER]: [undefined, "guess"] });
    const hosts = [...HOSTS, `${HOSTS[0].toUpperCase()}:443`, "other.example.net", this.alb.dnsName];
    return product({ path: [...PATHS, "/%61pi/x", "/%61dmin", "/%68ealth"], method: METHODS, host: hosts, headers });
  }

  /** What viewers might ask of a distribution, before it adds its headers. */
  viewers({ config }) {
    return product({
      path: PATHS,
      method: METHODS,
      host: [config.aliases[0], this.alb.dnsName],
      headers: product({ "x-service": [undefined, "api", "web"] }),
    });
  }

  passedOn = (request, { origins }, more = {}) => ({
    ...request,
    headers: { ...request.headers, ...lowerCased(origins[0].headers), ...more },
  });

  /** `wholly`: no request gets through. `inPart`: one would with no token, or with one that nobody sends. `arguably`: one would with anyone's, or goes to another target for want of it. */
  refusalsOf(distribution) {
    const sent = this.distributions.map(({ config }) => lowerCased(config.origins[0].headers)[HEADER]);
    const isLost = (tokens, { isRare = true, orElsewhere = false } = {}) =>
      this.viewers(distribution).some((viewer) => {
        const reaches = (more) => this.targetOf({ ...this.passedOn(viewer, distribution.config, more), isRare });
        return (
          (orElsewhere || !reaches({})) &&
          tokens.some((token) => ![undefined, reaches({})].includes(reaches({ [HEADER]: token })))
        );
      });
    const all = [undefined, STALE, TENANTS, this.site.token];
    const wholly = !this.viewers(distribution).some((viewer) =>
      this.targetOf(this.passedOn(viewer, distribution.config)),
    );
    return {
      wholly,
      inPart: isLost(all.filter((token) => token === undefined || !sent.includes(token))),
      arguably: isLost(all, { orElsewhere: true }) || isLost(all, { isRare: false }),
    };
  }

  /** Notes where each of CloudFront's requests goes now. The function that it returns lists those that have since been refused, or have gone elsewhere. */
  watch() {
    const since = this.now;
    const served = this.distributions.map((distribution) =>
      [this.alb, ...(this.inner ? [this.inner] : [])].flatMap((alb) =>
        this.viewers(distribution).flatMap((viewer) => {
          const target = this.targetOf(this.passedOn(viewer, distribution.config), 0, since, alb);
          const getsThere = alb === this.alb || this.targetOf(this.passedOn(viewer, distribution.config), 0, since);
          return target && getsThere ? { viewer, alb, target } : [];
        }),
      ),
    );
    const seen = new Set();
    return (from = since) =>
      this.distributions.flatMap(({ id, history }, index) =>
        this.#meetings(history, from, seen, id).flatMap(({ config, node, time }) =>
          served[index].flatMap(({ viewer, alb, target }) => {
            const now = this.targetOf(this.passedOn(viewer, config), node, time, alb);
            return now === target ? [] : { id, ...viewer, was: target, now };
          }),
        ),
      );
  }

  /** Each distinct meeting of an edge's settings with a node's rules. */
  #meetings(history, from, seen, id) {
    const { traffic, waf, elb } = this.simulator;
    const rules = elb.loadBalancers.flatMap((one) => one.rules);
    const nodes = Array.from({ length: NODES }, (_, node) => node);
    const changes = history.versions.flatMap(({ arrivals }) =>
      arrivals.filter((time) => time > from && time <= this.now),
    );
    return nodes.flatMap((node) =>
      [...traffic.moments(node, from, this.now), ...changes].flatMap((time) => {
        const versions = [...waf.entities.values(), ...rules].map(
          (one) => one.existsAt?.(time) !== false && one.history.versions.indexOf(one.history.onNode(node, time)),
        );
        return nodes.flatMap((edge) => {
          const { value: config } = history.onNode(edge, time);
          const key = `${id} ${config.etag} ${versions} ${this.alb.defaultAction} ${this.alb.webAclArn}`;
          return seen.has(key) || !seen.add(key) ? [] : { config, node, time };
        });
      }),
    );
  }
}

/** The request that a finding's curl line makes. */
export function requestOf(line) {
  const words = [...line.replace(/ # .*/, "").matchAll(/'([^']*)'(\S*)|\S+/g)].map(([word, quoted, variable]) =>
    quoted === undefined ? word : quoted + (variable && "guess"),
  );
  const after = (flag) => words.filter((_, index) => words[index - 1] === flag);
  const [, hostname, path] = /^https:\/\/([^/]+)(.*)/.exec(words.at(-1));
  const { host = hostname, ...headers } = Object.fromEntries(after("-H").map((header) => header.split(": ")));
  return { host, path, headers, method: after("-X")[0] };
}
