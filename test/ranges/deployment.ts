import { HOUR, SECOND } from "../../lib/base/clock.ts";
import { createHandler } from "../../lib/ranges/run.ts";
import { makeFeed, publishFeed } from "../../lib/simulator/feed.ts";
import { NODES } from "../../lib/simulator/replicated.ts";
import { Simulator } from "../../lib/simulator/simulator.ts";
import { addressSet, outside } from "./address-set.ts";

export const DAY = 24 * HOUR;
export const RECONCILE = { action: "reconcile" };

/** Ranges of equal size that do not merge. */
export const separate = (count, from = 0) =>
  Array.from({ length: count }, (_, index) => `198.${18 + ((from + index) >> 7)}.${((from + index) % 128) * 2}.0/24`);

/** As many as an IP set holds, and more. */
export const many = (count, from = 0) =>
  Array.from(
    { length: count },
    (_, at) => `${20 + ((from + at) >> 15)}.${((from + at) >> 7) & 255}.${((from + at) % 128) * 2}.0/24`,
  );

/** The two halves of a /24. */
export const halves = (cidr) => [cidr.replace("/24", "/25"), cidr.replace("0/24", "128/25")];

export const cidrsIn = (group, port?) =>
  group.rules.filter((rule) => rule.cidr && (!port || rule.fromPort === port)).map(({ cidr }) => cidr);

export const codesOf = (result) => result.findings.map(({ code }) => code);

export const stepsOf = (result) => result.steps.map(({ action, cidr, port }) => [action, cidr, port].join(" ").trim());

/** The real function on a simulator, with one target of empty security groups. */
export function deploy({ groups: count = 1, target = {}, config = {}, ...options } = {}) {
  const simulator = new Simulator(options);
  const { clock, gateway, ec2, dynamoDb } = simulator;
  const groups = Array.from({ length: count }, () => ec2.createGroup());
  const groupIds = groups.map(({ id }) => id);
  const lambda = simulator.deploy("sync-ranges", createHandler);
  const configure = (targetKeys = {}, configKeys = {}) =>
    simulator.configure("sync-ranges", {
      targets: [{ type: "security-groups", groupIds, ...target, ...targetKeys }],
      ...config,
      ...configKeys,
    });
  configure();
  let published = 0;

  /** Serves a new file, and returns its notification. */
  const publish = (ranges) => {
    published = Math.max(clock.now(), published + SECOND);
    return publishFeed(simulator, makeFeed(published, ranges));
  };

  return {
    simulator,
    clock,
    gateway,
    lambda,
    groups,
    group: groups[0],
    groupIds,
    configure,
    publish,
    sync: (ranges) => lambda.invoke(publish(ranges)),
    /** Serves a new file of `[service, region, ranges]` rows. */
    publishRows(...rows) {
      const files = rows.map(([service, region, ranges]) => {
        const file = JSON.parse(makeFeed(clock.now(), ranges, service).replaceAll("GLOBAL", region));
        return { ...file, prefixes: file.prefixes.slice(1) };
      });
      const all = (key) => files.flatMap((file) => file[key]);
      const file = { ...files[0], prefixes: all("prefixes"), ipv6_prefixes: all("ipv6_prefixes") };
      return publishFeed(simulator, JSON.stringify(file));
    },
    reconcile: (keys = {}) => lambda.invoke({ ...RECONCILE, ...keys }),
    cidrs: (port?) => groups.flatMap((group) => cidrsIn(group, port)).sort(),
    journal: () => JSON.parse(dynamoDb.items.get("sync-ranges#journal").json.S),
    loseJournal: () => dynamoDb.items.delete("sync-ranges#journal"),
    metrics: () => JSON.parse(simulator.logs.findLast((line) => line.includes('"_aws"'))),

    /** The calls outside our table since this was last asked. */
    takeCalls: () => gateway.calls.splice(0).filter(({ action }) => !action.startsWith("dynamodb:")),
    takeWrites() {
      return this.takeCalls().flatMap(({ isWrite, action }) => (isWrite ? action.replace(/^\w+:/, "") : []));
    },

    /** Gives a fault to the first `times` calls whose action matches. */
    fault(pattern, fault, times = 1) {
      let left = times;
      return gateway.intercept(({ action }) => (pattern.test(action) && left-- > 0 ? fault : undefined));
    },

    /** What each node admitted at each change since `from`, changes that are still on their way included. */
    admittedSince(from, port = 443) {
      const versions = [...groups, ...ec2.prefixLists.values()].flatMap(({ history }) => history.versions);
      return Array.from({ length: NODES }, (_, node) => {
        const times = versions.map(({ arrivals }) => arrivals[node]).filter((time) => time > from);
        return [...new Set([from, ...times])].map((time) => addressSet(ec2.admitted(groupIds, port, node, time)));
      }).flat();
    },

    /** The parts of `addresses` that some node has refused at some moment since `from`. */
    gapsSince(from, addresses, port = 443) {
      return this.admittedSince(from, port).flatMap((admitted) => outside(addresses, admitted));
    },
  };
}
