import { readdirSync, readFileSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { quoted } from "../../lib/base/hcl.ts";
import { Account } from "../audit/account.ts";
import { acl, check, distribution, FORWARD, listener, origin, wafArn, wafRule } from "../audit/shapes.ts";
import { folder, pack, sh, snapshot } from "./scratch.ts";

const INSTALL_TIME = 900_000;
// biome-ignore lint/suspicious/noTemplateCurlyInString: these are Terraform's templates
const HOSTILE = 'a"\\ ${file("x")} $${b} %{ if true }\n\x1b é';

/** One load balancer for each kind of gate and one with none, in two regions. */
function variedAccount() {
  const account = new Account();
  const [bare, byRule, byGroup] = [["bare", "ap-south-1"], ["By-Rule"], ["by-a-group-with-a-very-long-name"]].map(
    (args) => account.addLoadBalancer(...args),
  );
  bare.listeners = [listener(443, FORWARD)];
  account.guardWith(acl([check()]), byRule);
  const ARN = wafArn("rulegroup", "gate");
  account.ruleGroups[ARN] = [check("Count")];
  account.guardWith(acl([wafRule("gate", 1, undefined, { RuleGroupReferenceStatement: { ARN } })]), byGroup);
  const origins = [
    origin(bare.DNSName, { Id: HOSTILE, token: "" }),
    origin(byRule.DNSName),
    origin(byGroup.DNSName, { Id: "group" }),
  ];
  account.distributions.push(
    distribution("E2", [...origins, origin("api.payments.example", { Id: HOSTILE, token: "" })]),
  );
  return account;
}

describe.each([
  ["npm pack", pack],
  ["a git URL", async () => `git+file://${await snapshot()}`],
])("installed from %s", (name, source) => {
  const project = folder(name.replaceAll(" ", "-"));
  const installed = join(project, "node_modules/originlock");

  beforeAll(async () => {
    writeFileSync(join(project, "package.json"), "{}");
    await sh(project, "npm", "install", "--no-audit", "--no-fund", await source());
  }, INSTALL_TIME);

  test("it holds the command, the zips, the library and the module, and needs no other package", () => {
    expect(readdirSync(join(project, "node_modules")).filter((entry) => !entry.startsWith("."))).toEqual([
      "originlock",
    ]);
    expect(readdirSync(join(installed, "dist")).sort()).toEqual([
      "THIRD-PARTY-LICENSES.txt",
      "authorize.zip",
      "originlock.mjs",
      ...["cjs", "d.cts", "d.mts", "mjs"].map((ending) => `register.${ending}`),
      "rotate.zip",
      "sync-ranges.zip",
      ...["cjs", "d.cts", "d.mts", "mjs", "on-demand.cjs", "on-demand.mjs"].map((ending) => `verify.${ending}`),
    ]);
    expect(readFileSync(join(installed, "dist/THIRD-PARTY-LICENSES.txt"), "utf8")).toContain("@aws-sdk/client-wafv2");
    expect(
      readdirSync(installed, { recursive: true }).filter((file) => /\.terraform|tfstate|\.ts$/.test(file)),
    ).toEqual([]);
  });

  test("each of its files resolves by its path, as without an exports map", async () => {
    const files = readdirSync(installed, { recursive: true }).filter((file) =>
      statSync(join(installed, file)).isFile(),
    );
    const paths = files.flatMap((file) =>
      [...new Set([file, file.replace(/\.js(on)?$/, "")])].map((path) => [path, file]),
    );
    const script = `console.log(JSON.stringify(${JSON.stringify(paths)}.map(([path]) => require.resolve("originlock/" + path))))`;
    const resolved = JSON.parse(await sh(project, "node", "-e", script));
    expect(resolved).toEqual(paths.map(([, file]) => join(realpathSync(installed), file)));
  });

  test("originlock demo runs", async () => {
    const { requests } = JSON.parse(await sh(project, "node_modules/.bin/originlock", "demo", "--json"));
    expect(requests.refused).toBe(0);
    expect(requests.served).toBeGreaterThan(0);
  });

  test.each([
    ["one site", () => new Account()],
    ["four sites in two regions", variedAccount],
  ])("what audit --terraform prints for %s is formatted and valid", async (_, account) => {
    const { stdout } = await account().run(["--terraform"]);
    writeFileSync(join(project, "main.tf"), stdout.replace(/"git::.*"/g, '"./node_modules/originlock/infra"'));
    await sh(project, "terraform", "fmt", "-check", "-diff", "main.tf");
    await sh(project, "terraform", "init", "-backend=false", "-input=false");
    expect(JSON.parse(await sh(project, "terraform", "validate", "-json"))).toMatchObject({
      valid: true,
      error_count: 0,
    });
  });
});

test("Terraform reads a quoted name back as the same text", async () => {
  const project = folder("quoting");
  writeFileSync(join(project, "main.tf"), `output "name" {\n  value = ${quoted(HOSTILE)}\n}\n`);
  await sh(project, "terraform", "apply", "-auto-approve");
  expect(JSON.parse(await sh(project, "terraform", "output", "-json", "name"))).toBe(HOSTILE);
});
