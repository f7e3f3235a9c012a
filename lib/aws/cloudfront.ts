import {
  CloudFrontClient,
  GetDistributionCommand,
  ListDistributionsCommand,
  type Origins,
  UpdateDistributionCommand,
} from "@aws-sdk/client-cloudfront";
import { parseArn } from "./arn.ts";
import type { Aws, WritePermit } from "./connection.ts";
import { configWithHeader } from "./distribution-xml.ts";
import { keepResponseBody, replaceRequestBody } from "./raw-body.ts";

// CloudFront publishes no rates. Updates have been throttled at about this one.
const UPDATES_PER_SECOND = 1;
const READS_PER_SECOND = 25;

export interface DistributionSummary {
  id: string;
  deployed: boolean;
  enabled: boolean;
  staging: boolean;
  origins: { id: string; domain: string; headers: { name: string; value: string }[] }[];
}

export interface DistributionDocument extends DistributionSummary {
  account: string;
  roleArn: string | undefined;
  etag: string;
  hasStagingCopy: boolean;
  /** The response as CloudFront sent it. */
  xml: string;
}

const originsOf = (origins: Origins | undefined) =>
  (origins?.Items ?? []).map(({ Id = "", DomainName = "", CustomHeaders }) => ({
    id: Id,
    domain: DomainName,
    headers: (CustomHeaders?.Items ?? []).map(({ HeaderName = "", HeaderValue = "" }) => ({
      name: HeaderName,
      value: HeaderValue,
    })),
  }));

const call = (action: string, resource: string, roleArn: string | undefined, perSecond = READS_PER_SECOND) => ({
  client: CloudFrontClient,
  action: `cloudfront:${action}`,
  resource,
  roleArn,
  perSecond,
});

export async function getDistribution(aws: Aws, id: string, roleArn?: string): Promise<DistributionDocument> {
  const command = new GetDistributionCommand({ Id: id });
  const body = keepResponseBody(command);
  const { Distribution, ETag = "" } = await aws.call(
    call("GetDistribution", `distribution ${id}`, roleArn),
    (client, options) => client.send(command, options),
  );
  const config = Distribution?.DistributionConfig;
  return {
    id,
    account: parseArn(Distribution?.ARN ?? "").account,
    roleArn,
    etag: ETag,
    deployed: Distribution?.Status === "Deployed",
    enabled: config?.Enabled !== false,
    staging: config?.Staging === true,
    hasStagingCopy: Boolean(config?.ContinuousDeploymentPolicyId),
    origins: originsOf(config?.Origins),
    xml: body(),
  };
}

export async function listDistributions(aws: Aws, roleArn?: string): Promise<DistributionSummary[]> {
  const all: DistributionSummary[] = [];
  let Marker: string | undefined;
  do {
    const command = new ListDistributionsCommand({ Marker });
    const { DistributionList: page } = await aws.call(
      call("ListDistributions", roleArn ? `the account of ${roleArn}` : "this account", roleArn),
      (client, options) => client.send(command, options),
    );
    for (const { Id = "", Status, Enabled, Staging, Origins } of page?.Items ?? []) {
      all.push({
        id: Id,
        deployed: Status === "Deployed",
        enabled: Enabled !== false,
        staging: Staging === true,
        origins: originsOf(Origins),
      });
    }
    Marker = page?.IsTruncated ? page.NextMarker : undefined;
  } while (Marker);
  return all;
}

/** Returns the new ETag. */
export async function setOriginHeader(
  aws: Aws,
  permit: WritePermit,
  { id, roleArn, etag, xml }: DistributionDocument,
  header: { originIds: string[]; name: string; value: string },
): Promise<string | undefined> {
  const command = new UpdateDistributionCommand({ Id: id, IfMatch: etag, DistributionConfig: undefined });
  replaceRequestBody(command, configWithHeader(xml, header.originIds, header.name, header.value));
  const update = call("UpdateDistribution", `distribution ${id}`, roleArn, UPDATES_PER_SECOND);
  return (await aws.write(permit, update, (client, options) => client.send(command, options))).ETag;
}
