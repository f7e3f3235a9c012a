import { type AuditReport, audit } from "../../audit/audit.ts";
import { collectInventory } from "../../audit/collect/collect.ts";
import type { Finding } from "../../audit/findings.ts";
import { type Gap, hostName } from "../../audit/inventory.ts";
import { terraformFor } from "../../audit/output/terraform.ts";
import { commentOf } from "../../base/hcl.ts";
import { connect } from "../connect.ts";
import type { Context } from "../context.ts";
import { EXIT, UsageError } from "../exit.ts";
import { openRangeFile } from "../range-file.ts";
import type { Screen } from "../screen.ts";
import { count } from "../words.ts";

interface AuditOptions {
  terraform?: boolean;
  feed?: string;
  pair?: string[];
  ignore?: string[];
}

const EXIT_CODES = { clean: EXIT.ok, findings: EXIT.attention, incomplete: EXIT.incomplete };
const ORDER = ["open", "outage", "weak"];

export async function auditAccount(context: Context<AuditOptions>): Promise<number> {
  const { host, out, err, options } = context;
  const pairs = parsePairs(options.pair ?? []);
  const feed = await openRangeFile(host.runtime, options.feed);
  // CloudFront and Route 53 are global, and each load balancer's name gives its region.
  const { aws } = await connect(context, "us-east-1");
  err.ticker("Reading the account…");
  const inventory = await collectInventory({ aws, feed, pairs }).finally(() => err.ticker(""));
  const report = audit(inventory, options.ignore);
  if (!options.terraform) {
    if (options.json) out.json(report);
    else show(out, report);
    return EXIT_CODES[report.status];
  }
  const blocks = terraformFor(inventory);
  const lines = [
    ...report.gaps.map(({ resource, message }) => commentOf(`Not examined: ${resource}: ${message}`)),
    ...(blocks.length > 0
      ? blocks
      : [commentOf("No public Application Load Balancer was found behind a distribution.")]),
  ];
  if (options.json) out.json({ ...report, terraform: `${lines.join("\n")}\n` });
  else out.verbatim(lines);
  for (const gap of report.gaps) showProblem(err, gap);
  // Findings are the reason to ask for the blocks, so only a gap, which may leave one out, is a failure.
  return report.gaps.length > 0 ? EXIT.incomplete : EXIT.ok;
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

function show(out: Screen, report: AuditReport): void {
  const { findings, gaps, notes, ignored, loadBalancers } = report;
  const showRemarks = (arn: string | undefined) => {
    const own = <Remark extends { loadBalancer?: string }>(all: Remark[]) =>
      all.filter((one) => one.loadBalancer === arn);
    const worstFirst = own(findings).sort((a, b) => ORDER.indexOf(a.severity) - ORDER.indexOf(b.severity));
    for (const problem of [...worstFirst, ...own(gaps)]) showProblem(out, problem);
    for (const { resource, message } of own(notes)) {
      out.line(resource.startsWith("sg-") ? `${resource}: ${message}` : message, {
        label: "  note    ",
        colour: "dim",
      });
    }
  };
  for (const { arn, name, region, internal, distributionIds } of loadBalancers) {
    out.line(`${name} in ${region}, behind ${distributionIds.join(", ")}`, { colour: "bold" });
    // A failed read of something that load balancers share, such as a rule group, may concern any of them.
    const isInDoubt = !internal && gaps.some(({ code }) => code === "unread");
    const isSound = ![...findings, ...gaps, ...ignored].some(({ loadBalancer }) => loadBalancer === arn);
    if (isSound && isInDoubt) out.line("No finding in what could be read.", { label: "  unsure  ", colour: "yellow" });
    if (isSound && !isInDoubt)
      out.line(internal ? "It is private." : "It is locked.", { label: "  ok      ", colour: "green" });
    showRemarks(arn);
    out.line();
  }
  if ([...gaps, ...notes].some(({ loadBalancer }) => !loadBalancer)) {
    out.line("Not examined", { colour: "bold" });
    showRemarks(undefined);
    out.line();
  }
  const tally = [
    count(findings.length, "finding"),
    gaps.length > 0 && `${gaps.length} not read or paired`,
    ignored.length > 0 && `${ignored.length} ignored`,
  ];
  const scope = `${count(report.distributions, "distribution")}, ${count(loadBalancers.length, "load balancer")}`;
  out.line(`${scope}: ${tally.filter(Boolean).join(", ")}.`, { colour: "bold" });
}

function showProblem(screen: Screen, problem: Finding | Gap): void {
  const severity = "severity" in problem ? problem.severity : "unknown";
  const label = `  ${severity.padEnd(8)}`;
  const indent = " ".repeat(label.length);
  screen.line(`${problem.code}: ${problem.message}`, {
    label,
    colour: /open|outage/.test(severity) ? "red" : "yellow",
  });
  screen.line(problem.resource, { label: `${indent}At:  `, colour: "dim" });
  screen.line(problem.remedy, { label: `${indent}Fix: `, colour: "dim" });
}
