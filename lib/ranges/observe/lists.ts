import { hasCode } from "../../aws/aws-error.ts";
import type { Aws } from "../../aws/connection.ts";
import { ENTRIES_PER_CALL, PrefixLists } from "../../aws/prefix-list.ts";
import { getIpSet, replaceAddresses } from "../../aws/waf-ip-set.ts";
import { canonical, type Family, familyOf, perFamily } from "../../base/cidr.ts";
import { MissingError, ResourceError } from "../../base/errors.ts";
import type { TargetConfig, TargetOfType } from "../config.ts";
import { listChangeFailed, wrongFamily } from "../plan/findings.ts";
import { cidrsOf, MARK, type Write } from "../plan/model.ts";
import { hasMark, notAsRead, type Reading } from "./reading.ts";

const IP_SET_LIMIT = 10_000;

interface List {
  id: string;
  family: Family;
  limit: number;
  /** The most entries in one call. */
  batchLimit: number;
  entries: { cidr: string; isMarked: boolean }[];
}

/** What an IP set and a prefix list share: one resource, one family and no ports. */
function reportList({ id, family, limit, batchLimit, entries }: List, { extraCidrs }: TargetConfig) {
  const rules = entries.map(({ cidr, isMarked }) => ({ resource: id, cidr: canonical(cidr), isMarked }));
  const unfit = extraCidrs.filter((cidr) => familyOf(cidr) !== family);
  return {
    resources: [
      { id, limit: { [family]: limit }, rules, otherWeight: perFamily(() => 0), isList: true, swapLimit: batchLimit },
    ],
    batchLimit,
    unused: [],
    families: [family],
    ports: [undefined],
    findings: unfit.length > 0 ? [wrongFamily(id, family, unfit)] : [],
  };
}

/** `isRemoved` takes an entry as AWS spelled it. */
function changeOf({ action, rules, replacing = [] }: Write) {
  const removed = new Set(cidrsOf(action === "remove" ? rules : replacing));
  const isRemoved = (cidr: string) => removed.size > 0 && removed.has(canonical(cidr));
  return { add: action === "remove" ? [] : cidrsOf(rules), isRemoved };
}

/** An address has no description of its own, so the set's description marks them all. */
export async function observeIpSet(aws: Aws, config: TargetOfType<"waf-ip-set">): Promise<Reading> {
  const document = await getIpSet(aws, config.arn, config.roleArn);
  const { Addresses: addresses = [], IPAddressVersion, Description } = document.fields;
  const entries = addresses.map((cidr) => ({ cidr, isMarked: hasMark(Description) }));
  const family = IPAddressVersion === "IPV6" ? "ipv6" : "ipv4";
  return {
    ...reportList(
      { id: config.arn, family, limit: IP_SET_LIMIT, batchLimit: Number.POSITIVE_INFINITY, entries },
      config,
    ),
    isBusy: false,
    async write(permit, _resource, write) {
      if (write.action === "adopt") return write.rules;
      const { add, isRemoved } = changeOf(write);
      await replaceAddresses(aws, permit, document, [...addresses.filter((cidr) => !isRemoved(cidr)), ...add]);
      return write.rules;
    },
  };
}

/** The list is never resized: its maximum size counts against every group that refers to it. */
export async function observePrefixList(aws: Aws, config: TargetOfType<"prefix-list">): Promise<Reading> {
  const { prefixListId: id, region, roleArn } = config;
  const api = new PrefixLists(aws, { region, roleArn });
  const list = (await api.describe([id])).find((one) => one.id === id);
  if (!list) throw new MissingError(`EC2 does not list ${id}. Check its id, region and account.`);
  if (list.isManaged) throw new ResourceError(`AWS or IPAM manages ${id}. Name a prefix list of your own.`);
  const stored = await api.entries(list);
  const entries = stored.map(({ cidr, description }) => ({ cidr, isMarked: hasMark(description) }));
  const described = reportList(
    { id, family: list.family, limit: list.maxEntries ?? 0, batchLimit: ENTRIES_PER_CALL, entries },
    config,
  );
  if (list.state.endsWith("-failed")) described.findings.push(listChangeFailed(id, list.stateMessage ?? list.state));
  return {
    ...described,
    isBusy: list.state.endsWith("-in-progress"),
    async write(permit, _resource, write) {
      if (write.action === "adopt") return write.rules;
      const { add, isRemoved } = changeOf(write);
      const labelled = add.map((cidr) => ({ cidr, description: MARK }));
      try {
        await api.modify(permit, list, { add: labelled, remove: cidrsOf(stored).filter(isRemoved) });
        return write.rules;
      } catch (error) {
        throw hasCode(error, "PrefixListVersionMismatch", "IncorrectState") ? notAsRead(id, error.code) : error;
      }
    },
  };
}
