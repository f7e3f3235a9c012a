import { audit } from "../../audit/audit.ts";
import { type Access, readCaller, readOrganization } from "../../audit/collect/accounts.ts";
import { collectInventory } from "../../audit/collect/collect.ts";
import { hostName } from "../../audit/inventory.ts";
import { toAsff } from "../../audit/output/asff.ts";
import { terraformFor } from "../../audit/output/terraform.ts";
import type { Aws } from "../../aws/connection.ts";
import { commentOf } from "../../base/hcl.ts";
import type { Context } from "../context.ts";
import { EXIT, UsageError } from "../exit.ts";
import { openRangeFile } from "../files/range-file.ts";
import { connect } from "../functions/connect.ts";
import { showProblem, showReport } from "../terminal/audit-report.ts";
import { count } from "../terminal/words.ts";

interface AuditOptions {
  terraform?: boolean;
  format?: "text" | "json" | "asff";
  feed?: string;
  pair?: string[];
  ignore?: string[];
  accounts?: string[];
  organization?: boolean;
  roleName?: string;
}

const EXIT_CODES = { clean: EXIT.ok, findings: EXIT.attention, incomplete: EXIT.incomplete };

export async function auditAccounts(context: Context<AuditOptions>): Promise<number> {
  const { host, out, err, options } = context;
  const { format = options.json ? "json" : "text", terraform = false } = options;
  const pairs = parsePairs(options.pair ?? []);
  const listed = parseAccounts(options);
  if (format === "asff" && terraform)
    throw new UsageError("--terraform cannot be printed as ASFF. Leave out one of the two.");
  const feed = await openRangeFile(host.runtime, options.feed);
  // CloudFront and Route 53 are global, and each origin's name gives its region.
  const {
    aws,
    region,
    runtime: { clock },
  } = await connect(context, "us-east-1");
  const { roleName } = options;
  const caller = roleName !== undefined || format === "asff" ? await readCaller(aws) : undefined;
  const accounts =
    caller && roleName !== undefined ? await reach(aws, caller, roleName, listed) : [{ id: undefined, aws }];

  const reading = `Reading ${accounts.length > 1 ? count(accounts.length, "account") : "the account"}…`;
  err.ticker(reading);
  const { surroundings, ...inventory } = await collectInventory({
    ...{ accounts, region, clock, feed, pairs },
    areMany: roleName !== undefined,
    withSurroundings: terraform,
    onProgress: ({ begun, ended }) => err.ticker(`${reading} ${ended} of ${count(begun, "read")}`),
  }).finally(() => err.ticker(""));
  const report = audit(inventory, options.ignore);
  if (!surroundings) {
    if (format === "text") showReport(out, report);
    else out.json(caller && format === "asff" ? toAsff(report, { ...caller, region }, clock.now()) : report);
    return EXIT_CODES[report.status];
  }

  const blocks = terraformFor(inventory, surroundings);
  // Findings are the reason to ask for the blocks, and a check in code gets one. Any other gap may leave a block out.
  const gaps = report.gaps.filter(({ code }) => code !== "in-code");
  const lines = [
    ...gaps.map(({ resource, message }) => commentOf(`Not examined: ${resource}: ${message}`)),
    ...(blocks.length > 0 ? blocks : [commentOf("No origin that needs a lock was found behind a distribution.")]),
  ];
  if (format === "json") out.json({ ...report, terraform: `${lines.join("\n")}\n` });
  else out.verbatim(lines);
  for (const gap of gaps) showProblem(err, gap);
  return gaps.length > 0 ? EXIT.incomplete : EXIT.ok;
}

/** Undefined for the whole organisation, or for the caller's account alone. */
function parseAccounts({ accounts, organization, roleName }: AuditOptions): string[] | undefined {
  if (Boolean(accounts || organization) !== (roleName !== undefined))
    throw new UsageError(
      "--role-name goes with --accounts or --organization: it is the role to assume in each account.",
    );
  const ids = accounts?.flatMap((text) => text.split(/[\s,]+/)).filter(Boolean);
  if (ids && (ids.length === 0 || !ids.every((id) => /^\d{12}$/.test(id))))
    throw new UsageError("--accounts takes ids of 12 digits, such as 111122223333,444455556666.");
  return ids;
}

/** The caller's own account needs no role, and a management account seldom has the members'. */
async function reach(
  aws: Aws,
  caller: { account: string; partition: string },
  roleName: string,
  listed: string[] | undefined,
): Promise<Access[]> {
  return [...new Set(listed ?? (await readOrganization(aws)))].map((id) => ({
    id,
    aws: id === caller.account ? aws : aws.as(`arn:${caller.partition}:iam::${id}:role/${roleName}`),
  }));
}

function parsePairs(texts: string[]): Map<string, string[]> {
  const pairs = new Map<string, string[]>();
  for (const text of texts) {
    const [, origin, target] = /^([\w.-]+)=([\w.-]+)$/.exec(hostName(text).replace(".=", "=")) ?? [];
    if (!origin || !target) {
      throw new UsageError("--pair takes two DNS names: origin.example.com=shop-123.eu-west-1.elb.amazonaws.com.");
    }
    pairs.set(origin, [...(pairs.get(origin) ?? []), target]);
  }
  return pairs;
}
