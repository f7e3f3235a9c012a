import {
  DescribeManagedPrefixListsCommand,
  type DescribeManagedPrefixListsRequest,
  GetManagedPrefixListEntriesCommand,
  type ManagedPrefixList,
  ModifyManagedPrefixListCommand,
  type PrefixListEntry as StoredEntry,
} from "@aws-sdk/client-ec2";
import type { Aws, Place, WritePermit } from "./connection.ts";
import { ec2Call } from "./ec2.ts";
import { allPages } from "./pages.ts";

export const ENTRIES_PER_CALL = 100;

export interface PrefixListSummary {
  id: string;
  name: string;
  family: "ipv4" | "ipv6";
  /** Whether AWS or IPAM, not the customer, decides its entries. */
  isManaged: boolean;
  maxEntries: number | undefined;
  version: number | undefined;
  state: string;
  stateMessage: string | undefined;
}

export interface PrefixListEntry {
  cidr: string;
  description?: string | undefined;
}

/** The managed prefix lists of one account and region. */
export class PrefixLists {
  constructor(
    private readonly aws: Aws,
    private readonly place: Place,
  ) {}

  /** Leaves out a list that does not exist, or is no longer shared with the account. */
  async describe(ids: string[]): Promise<PrefixListSummary[]> {
    const call = ec2Call(this.place, "DescribeManagedPrefixLists", ids.join(", "));
    const input: DescribeManagedPrefixListsRequest = { Filters: [{ Name: "prefix-list-id", Values: ids }] };
    const lists = await allPages<ManagedPrefixList>(async (NextToken) => {
      const command = new DescribeManagedPrefixListsCommand({ ...input, NextToken });
      const page = await this.aws.call(call, (ec2, options) => ec2.send(command, options));
      return [page.PrefixLists, page.NextToken];
    });
    return lists.map((list) => ({
      id: list.PrefixListId ?? "",
      name: list.PrefixListName ?? "",
      family: list.AddressFamily?.toLowerCase() === "ipv6" ? "ipv6" : "ipv4",
      isManaged: list.OwnerId?.toUpperCase() === "AWS" || list.IpamPrefixListResolverSyncEnabled === true,
      maxEntries: list.MaxEntries,
      version: list.Version,
      state: list.State ?? "",
      stateMessage: list.StateMessage,
    }));
  }

  /** The entries of exactly the version that was described. */
  async entries({ id, version }: PrefixListSummary): Promise<PrefixListEntry[]> {
    const call = ec2Call(this.place, "GetManagedPrefixListEntries", id);
    const entries = await allPages<StoredEntry>(async (NextToken) => {
      const command = new GetManagedPrefixListEntriesCommand({ PrefixListId: id, TargetVersion: version, NextToken });
      const page = await this.aws.call(call, (ec2, options) => ec2.send(command, options));
      return [page.Entries, page.NextToken];
    });
    return entries.map(({ Cidr = "", Description }) => ({ cidr: Cidr, description: Description }));
  }

  /** Fails if the list has changed since it was described. */
  async modify(
    permit: WritePermit,
    { id, version }: PrefixListSummary,
    { add = [], remove = [] }: { add?: PrefixListEntry[]; remove?: string[] },
  ): Promise<void> {
    const command = new ModifyManagedPrefixListCommand({
      PrefixListId: id,
      CurrentVersion: version,
      ...(add.length > 0 && {
        AddEntries: add.map(({ cidr, description }) => ({ Cidr: cidr, Description: description })),
      }),
      ...(remove.length > 0 && { RemoveEntries: remove.map((Cidr) => ({ Cidr })) }),
    });
    const call = ec2Call(this.place, "ModifyManagedPrefixList", id);
    await this.aws.write(permit, call, (ec2, options) => ec2.send(command, options));
  }
}
