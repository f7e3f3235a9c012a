import { AwsError } from "../../../aws/aws-error.ts";
import {
  type DistributionDocument,
  type DistributionSummary,
  getDistribution,
  listDistributions,
} from "../../../aws/cloudfront.ts";
import type { Aws } from "../../../aws/connection.ts";
import { ConfigError, settleAll } from "../../../base/errors.ts";
import { entryOf } from "../../../base/hcl.ts";
import { unique } from "../../../base/unique.ts";
import type { Finding } from "../../../reconciler/result.ts";
import type { DistributionConfig, RotationConfig } from "../../config.ts";
import type { Journal } from "../../journal.ts";
import { type Distribution, type Gap, NO_TOKEN } from "../../model.ts";
import { lastKnownSender } from "../../plan/memory/last-known.ts";
import { isGone } from "../../plan/waivers.ts";
import { type Attempts, accountOf, type Skippable } from "../attempts.ts";
import { hashOf } from "../secret/vault.ts";
import type { Session } from "../session.ts";

type Listed = DistributionSummary & { roleArn: string | undefined };
type Origin = DistributionSummary["origins"][number];

export interface Senders {
  distributions: Distribution[];
  /** For each configured distribution that was read, what a write needs. */
  documents: Map<string, { document: DistributionDocument; originIds: string[] }>;
  gaps: Gap[];
  findings: Finding[];
}

const LISTING = "cloudfront";
const outsideOriginIds = (id: string) => `${id} (an origin outside originIds)`;

/**
 * Who sends the header: the configured distributions, and any other distribution or origin in their accounts.
 * It gives a function to call once the observation's other reads have ended too.
 */
export async function readSenders(
  session: Session,
  journal: Journal,
  attempts: Attempts,
  skipped: Skippable[],
): Promise<() => Senders> {
  const { invocation, config, vault } = session;
  const valueOn = ({ headers }: Origin) =>
    headers.find(({ name }) => name.toLowerCase() === config.headerName.toLowerCase())?.value.trim();
  const readOne = async (wanted: DistributionConfig) => {
    const document = await getDistribution(invocation.aws, wanted.id, wanted.roleArn);
    // Every value is masked, including those on origins that are not ours.
    for (const value of document.origins.flatMap((origin) => valueOn(origin) ?? [])) vault.keep(value);
    const selected = selectOrigins(
      wanted,
      document.origins,
      (origin) => valueOn(origin) !== undefined,
      config.headerName,
    );
    return { document, selected };
  };
  const unconfigured = (id: string, summary: Listed, origins: Origin[], listedIds: string[] = []): Distribution[] => {
    const { deployed, enabled, roleArn } = summary;
    const values = unique(origins.flatMap((origin) => valueOn(origin) ?? []));
    const held = values.map(hashOf);
    const state = enabled ? { sends: held } : { sends: [], wouldSend: held };
    // By their ids, since a third party's origin may have the same header.
    const inputFor = (value: string) => {
      const originIds = [...listedIds, ...origins.flatMap((origin) => (valueOn(origin) === value ? origin.id : []))];
      return entryOf("distributions", { id: summary.id, origin_ids: originIds, role_arn: roleArn });
    };
    const terraform = Object.fromEntries(values.map((value) => [hashOf(value), inputFor(value)]));
    return held.length > 0 || !deployed ? [{ id, configured: false, deployed, terraform, ...state }] : [];
  };
  const lastKnownOthers = (ids: string[]) =>
    ids.flatMap((id) =>
      id in journal.distributions ? lastKnownSender(journal, { id, configured: false, unread: "skipped" }) : [],
    );

  const [read, listed] = await Promise.all([
    Promise.all(
      config.distributions.map(async (one) =>
        skipped.includes("distributions") ? undefined : attempts.read(one.id, () => readOne(one)),
      ),
    ),
    skipped.includes("other distributions")
      ? undefined
      : attempts.read(LISTING, () => listAccounts(invocation.aws, config)),
  ]);

  return () => {
    const senders: Senders = { distributions: [], documents: new Map(), gaps: [], findings: [] };
    for (const [index, { id, roleArn }] of config.distributions.entries()) {
      const [account, reading] = [accountOf(roleArn), read[index]];
      if (!reading) {
        const problem = attempts.problemWith(id, account);
        senders.distributions.push(
          lastKnownSender(journal, { id, configured: true, account, unread: problem ?? "skipped" }),
        );
        if (!isGone({ unread: problem }, invocation.clock.now()))
          senders.distributions.push(...lastKnownOthers([outsideOriginIds(id)]));
        continue;
      }
      const { document, selected } = reading;
      const { etag, deployed, origins } = document;
      const sends = unique(selected.map(valueOn).map((value) => (value === undefined ? NO_TOKEN : hashOf(value))));
      const others = origins.filter((origin) => !selected.includes(origin));
      const originIds = selected.map((origin) => origin.id);
      senders.distributions.push(
        { id, configured: true, account, etag, deployed, sends },
        ...unconfigured(outsideOriginIds(id), document, others, originIds),
      );
      senders.documents.set(id, { document, originIds });
      if (document.hasStagingCopy && !config.discoverDistributions) senders.findings.push(unseenStagingCopy(id));
    }

    const named = new Set(config.distributions.flatMap(({ id }) => [id, outsideOriginIds(id)]));
    for (const summary of new Map(listed?.map((one) => [one.id, one])).values()) {
      if (!named.has(summary.id)) senders.distributions.push(...unconfigured(summary.id, summary, summary.origins));
    }
    if (!listed)
      senders.distributions.push(...lastKnownOthers(Object.keys(journal.distributions).filter((id) => !named.has(id))));
    const problem = attempts.problemWith(LISTING);
    if (problem) senders.gaps.push({ of: "other distributions", resource: LISTING, problem });
    return senders;
  };
}

async function listAccounts(aws: Aws, { discoverDistributions, distributions }: RotationConfig) {
  if (!discoverDistributions) return [];
  const roleByAccount = new Map(distributions.map(({ roleArn }) => [accountOf(roleArn), roleArn]));
  const list = async (roleArn: string | undefined): Promise<Listed[]> =>
    (await listDistributions(aws, roleArn)).map((summary) => ({ ...summary, roleArn }));
  try {
    return (await settleAll([...roleByAccount.values()].map(list))).flat();
  } catch (error) {
    if (error instanceof AwsError && error.kind === "denied")
      error.message +=
        ' Or, if every distribution that sends the token is configured, set "discoverDistributions" to false.';
    throw error;
  }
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
