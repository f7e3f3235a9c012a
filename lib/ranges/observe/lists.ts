import { hasCode } from "../../aws/aws-error.ts";
import type { Aws } from "../../aws/connection.ts";
import { ENTRIES_PER_CALL, PrefixLists } from "../../aws/prefix-list.ts";
import { getIpSet, replaceAddresses } from "../../aws/waf-ip-set.ts";
import { canonical, type Family, familyOf, perFamily } from "../../base/cidr.ts";
import { ResourceError } from "../../base/errors.ts";
import type { TargetConfig, TargetOfType } from "../config.ts";
import { listChangeFailed, wrongFamily } from "../plan/findings.ts";
import { cidrsOf, MARK } from "../plan/model.ts";
import { hasMark, notAsRead, type Reading } from "./reading.ts";

const IP_SET_LIMIT = 10_000;

interface List {
  id: string;
  family: Family;
  limit: number;
  entries: { cidr: string; isMarked: boolean }[];
}

/** What an IP set and a prefix list share: one resource, one family and no ports. */
function reportList({ id, family, limit, entries }: List, { extraCidrs }: TargetConfig) {
  const rules = entries.map(({ cidr, isMarked }) => ({ resource: id, cidr: canonical(cidr), isMarked }));
  const unfit = extraCidrs.filter((cidr) => familyOf(cidr) !== family);
  return {
    resources: [{ id, limit: { [family]: limit }, rules, otherWeight: perFamily(() => 0), isList: true }],
    unused: [],
    families: [family],
    ports: [undefined],
    findings: unfit.length > 0 ? [wrongFamily(id, family, unfit)] : [],
  };
}

/** An address has no description of its own, so the set's description marks them all. */
export async function observeIpSet(aws: Aws, config: TargetOfType<"waf-ip-set">): Promise<Reading> {
  const document = await getIpSet(aws, config.arn, config.roleArn);
  const { Addresses: addresses = [], IPAddressVersion, Description } = document.fields;
  const entries = addresses.map((cidr) => ({ cidr, isMarked: hasMark(Description) }));
  const family = IPAddressVersion === "IPV6" ? "ipv6" : "ipv4";
  return {
    ...reportList({ id: config.arn, family, limit: IP_SET_LIMIT, entries }, config),
    isBusy: false,
    batchLimit: Number.POSITIVE_INFINITY,
    async write(permit, _resource, { action, rules }) {
      if (action === "adopt") return rules;
      const named = new Set(cidrsOf(rules));
      const others = addresses.filter((cidr) => !named.has(canonical(cidr)));
      await replaceAddresses(aws, permit, document, action === "remove" ? others : [...others, ...named]);
      return rules;
    },
  };
}

/** The list is never resized: its maximum size counts against every group that refers to it. */
export async function observePrefixList(aws: Aws, config: TargetOfType<"prefix-list">): Promise<Reading> {
  const { prefixListId: id, region, roleArn } = config;
  const api = new PrefixLists(aws, { region, roleArn });
  const list = (await api.describe([id])).find((one) => one.id === id);
  if (!list) throw new ResourceError(`EC2 does not list ${id}. Check its id, region and account.`);
  if (list.isManaged) throw new ResourceError(`AWS or IPAM manages ${id}. Name a prefix list of your own.`);
  const stored = await api.entries(list);
  const entries = stored.map(({ cidr, description }) => ({ cidr, isMarked: hasMark(description) }));
  const described = reportList({ id, family: list.family, limit: list.maxEntries ?? 0, entries }, config);
  if (list.state.endsWith("-failed")) described.findings.push(listChangeFailed(id, list.stateMessage ?? list.state));
  return {
    ...described,
    isBusy: list.state.endsWith("-in-progress"),
    batchLimit: ENTRIES_PER_CALL,
    async write(permit, _resource, { action, rules }) {
      if (action === "adopt") return rules;
      const named = cidrsOf(rules);
      const change =
        action === "remove"
          ? { remove: cidrsOf(stored).filter((cidr) => named.includes(canonical(cidr))) }
          : { add: named.map((cidr) => ({ cidr, description: MARK })) };
      try {
        await api.modify(permit, list, change);
        return rules;
      } catch (error) {
        throw hasCode(error, "PrefixListVersionMismatch", "IncorrectState") ? notAsRead(id, error.code) : error;
      }
    },
  };
}
