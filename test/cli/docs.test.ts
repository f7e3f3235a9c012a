import { readdirSync, readFileSync } from "node:fs";
import { Command } from "commander";
import { expect, test } from "vitest";
import { SEVERITIES } from "../../lib/audit/findings.ts";
import { EXIT, EXIT_MEANINGS } from "../../lib/cli/exit.ts";
import { defineProgram } from "../../lib/cli/program.ts";
import { ALLOWED } from "../audit/policy.ts";

const read = (path) => readFileSync(path, "utf8");
const [commandPage, auditPage] = [read("docs/command.md"), read("docs/audit.md")];
const program = defineProgram(new Command(), async () => {});

test("the pages name every command and option, and no other option", () => {
  const pages = commandPage + auditPage;
  const defined = [program, ...program.commands].flatMap(({ options }) => options.map(({ long }) => long));
  const named = [...pages.matchAll(/`(--[a-z-]+)/g)].map(([, flag]) => flag);
  expect(new Set([...named, "--version"])).toEqual(new Set(defined));
  expect(program.commands.map((one) => one.name()).filter((name) => !pages.includes(`${name}\``))).toEqual([]);
});

test("the table of exit codes is the command's", () => {
  const rows = Object.entries(EXIT).map(([name, code]) => `| ${code} | ${EXIT_MEANINGS[name]} |`);
  expect(commandPage.match(/^\| \d+ \|.*/gm)).toEqual(rows);
});

test("the table of findings has every code, with its severity", () => {
  const rows = [...auditPage.matchAll(/^\| `([a-z-]+)` \| (\w+) \|/gm)].map(([, code, severity]) => [code, severity]);
  expect(Object.fromEntries(rows)).toEqual(SEVERITIES);
});

test("the audit's policy allows only reads that the source names", () => {
  const source = ["lib/audit/collect", "lib/aws"]
    .flatMap((folder) => readdirSync(folder).map((file) => read(`${folder}/${file}`)))
    .join();
  const names = ALLOWED.map((action) => action.split(":")[1]);
  expect(names.filter((name) => !/^(Get|List|Describe|GET$)/.test(name))).toEqual(["AssumeRole"]);
  // WAF asks for this one on the caller's behalf.
  expect(names.filter((name) => !source.includes(name))).toEqual(["GetLoadBalancerWebACL"]);
});
