import { MINUTE, SECOND } from "../../lib/base/clock.ts";

export const NOW = Date.UTC(2026, 0, 5);
export const SETTLE = 5 * SECOND;
export const RETIRE = 60 * MINUTE;

export const goal = (published, keys = {}) => ({
  published,
  families: ["ipv4", "ipv6"],
  extraCidrs: [],
  ports: [443],
  adopt: false,
  force: false,
  retireAfter: RETIRE,
  settle: SETTLE,
  ...keys,
});

/** Each rule is "CIDR", "CIDR PORT" or, for someone else's, either with a leading "!". */
export const group = (id, limit, rules, otherWeight = 0) => ({
  id,
  limit: { ipv4: limit, ipv6: limit },
  rules: rules.map((rule) => {
    const [cidr, port = 443] = rule.replace("!", "").split(" ");
    return { resource: id, cidr, port: Number(port), isMarked: !rule.startsWith("!") };
  }),
  otherWeight: { ipv4: otherWeight, ipv6: otherWeight },
  isList: false,
});
