import { parseArn } from "../../aws/arn.ts";
import { AwsError } from "../../aws/aws-error.ts";
import {
  type DistributionDocument,
  type DistributionSummary,
  getDistribution,
  listDistributions,
} from "../../aws/cloudfront.ts";
import type { Aws } from "../../aws/connection.ts";
import { ConfigError, messageOf, settleAll } from "../../base/errors.ts";
import type { Finding } from "../../reconciler/result.ts";
import type { DistributionConfig, RotationConfig } from "../config.ts";
import { type Distribution, NO_TOKEN, unique } from "../plan/model.ts";
import { hashOf, type Vault } from "./vault.ts";

type Origin = DistributionSummary["origins"][number];

export interface Senders {
  distributions: Distribution[];
  /** For each configured distribution, what a write needs. */
  documents: Map<string, { document: DistributionDocument; originIds: string[] }>;
  findings: Finding[];
}

/** Who sends the header: the configured distributions, and any other distribution or origin in their accounts. */
export async function readSenders(
  aws: Aws,
  config: RotationConfig,
  vault: Vault,
  isEmergency: boolean,
): Promise<Senders> {
  const senders: Senders = { distributions: [], documents: new Map(), findings: [] };
  const valueOn = ({ headers }: Origin) =>
    headers.find(({ name }) => name.toLowerCase() === config.headerName.toLowerCase())?.value.trim();
  const addUnconfigured = (id: string, { deployed, enabled }: DistributionSummary, origins: Origin[]) => {
    const sends = enabled ? unique(origins.flatMap((origin) => valueOn(origin) ?? []).map(hashOf)) : [];
    if (sends.length > 0 || !deployed) senders.distributions.push({ id, configured: false, deployed, sends });
  };

  const [read, listed] = await settleAll([
    settleAll(config.distributions.map(async (one) => [one, await getDistribution(aws, one.id, one.roleArn)] as const)),
    listAccounts(aws, config).catch((error) => {
      if (!isEmergency && error instanceof AwsError && error.kind === "denied") {
        error.message += ' Or set "discoverDistributions" to false.';
      }
      if (!isEmergency) throw error;
      const message = `Distributions outside the configuration could not be looked for: ${messageOf(error)}`;
      senders.findings.push({ code: "not-listed", level: "warning", resource: "cloudfront", message });
      return [];
    }),
  ]);

  for (const [wanted, document] of read) {
    const { id, etag, deployed, origins } = document;
    // Every value is masked, including those on origins that are not ours.
    for (const value of origins.flatMap((origin) => valueOn(origin) ?? [])) vault.keep(value);
    const selected = selectOrigins(wanted, origins, (origin) => valueOn(origin) !== undefined, config.headerName);
    const sends = unique(selected.map(valueOn).map((value) => (value === undefined ? NO_TOKEN : hashOf(value))));
    senders.distributions.push({ id, configured: true, etag, deployed, sends });
    senders.documents.set(id, { document, originIds: selected.map((origin) => origin.id) });
    addUnconfigured(
      `${id} (an origin outside originIds)`,
      document,
      origins.filter((origin) => !selected.includes(origin)),
    );
    if (document.hasStagingCopy && !config.discoverDistributions) senders.findings.push(unseenStagingCopy(id));
  }
  for (const summary of new Map(listed.map((one) => [one.id, one])).values()) {
    if (!senders.documents.has(summary.id)) addUnconfigured(summary.id, summary, summary.origins);
  }
  return senders;
}

async function listAccounts(aws: Aws, { discoverDistributions, distributions }: RotationConfig) {
  if (!discoverDistributions) return [];
  const roleByAccount = new Map(distributions.map(({ roleArn }) => [roleArn && parseArn(roleArn).account, roleArn]));
  return (await settleAll([...roleByAccount.values()].map((roleArn) => listDistributions(aws, roleArn)))).flat();
}

function selectOrigins(
  { id, originIds }: DistributionConfig,
  origins: Origin[],
  hasHeader: (origin: Origin) => boolean,
  headerName: string,
) {
  const choices = `Its origins are: ${origins.map((origin) => JSON.stringify(origin.id)).join(", ")}.`;
  const unknown = originIds?.find((originId) => !origins.some((origin) => origin.id === originId));
  if (unknown)
    throw new ConfigError(
      `Distribution ${id} has no origin ${JSON.stringify(unknown)}. Correct its "originIds". ${choices}`,
    );
  const selected = origins.filter((origin) => originIds?.includes(origin.id) ?? hasHeader(origin));
  if (selected.length > 0) return selected;
  throw new ConfigError(
    `No origin of distribution ${id} has the header ${headerName}. Set its "originIds" to those that should. ${choices}`,
  );
}

const unseenStagingCopy = (id: string): Finding => ({
  code: "unseen-staging-copy",
  level: "warning",
  resource: id,
  message: `${id} has a continuous deployment policy, and discoverDistributions is off. Make sure that its staging distribution is in "distributions".`,
});
