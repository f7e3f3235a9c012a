import { ListAccountsCommand, type Account as Member, OrganizationsClient } from "@aws-sdk/client-organizations";
import { GetCallerIdentityCommand, STSClient } from "@aws-sdk/client-sts";
import { parseArn } from "../../aws/arn.ts";
import type { Aws } from "../../aws/connection.ts";
import { allPages } from "../../aws/pages.ts";
import type { Reader } from "./reader.ts";

/** One account's way to AWS. Its `id` is undefined if it is the caller's, and nobody has asked which that is. */
export interface Access {
  id: string | undefined;
  aws: Aws;
}

export interface Account extends Access {
  reader: Reader;
}

export async function readCaller(aws: Aws): Promise<{ account: string; partition: string }> {
  const call = { client: STSClient, action: "sts:GetCallerIdentity", resource: "the caller" };
  const { Arn = "" } = await aws.call(call, (client, options) =>
    client.send(new GetCallerIdentityCommand({}), options),
  );
  return parseArn(Arn);
}

export async function readOrganization(aws: Aws): Promise<string[]> {
  const call = {
    client: OrganizationsClient,
    action: "organizations:ListAccounts",
    resource: "the organisation",
    perSecond: 8,
  };
  const members = await allPages<Member>(async (NextToken) => {
    const page = await aws.call(call, (client, options) =>
      client.send(new ListAccountsCommand({ NextToken }), options),
    );
    return [page.Accounts, page.NextToken];
  });
  return members.flatMap(({ Id, State, Status }) => (Id && (State ?? Status) === "ACTIVE" ? Id : []));
}
