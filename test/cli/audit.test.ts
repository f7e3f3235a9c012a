import { expect, test } from "vitest";
import { Account } from "../audit/account.ts";
import { ALB, acl, check, distribution, FORWARD, healthPath, origin, TOKEN, wafRule } from "../audit/shapes.ts";

test("a locked account exits 0, and only reads were made", async () => {
  const account = new Account();
  const { code, stdout } = await account.run();
  expect(code).toBe(0);
  expect(stdout).toBe(
    "shop in eu-west-1, behind E1\n  ok      It is locked.\n\n1 distribution, 1 load balancer: 0 findings.\n",
  );
  expect(account.calls.filter((call) => !/^(Get|List|Describe)/.test(call))).toEqual([]);
});

test("a finding names the resource and the remedy, and exits 3", async () => {
  const account = new Account();
  account.alb.listeners[0].otherwise = FORWARD;
  const { code, stdout } = await account.run();
  expect(code).toBe(3);
  expect(stdout).toContain(
    [
      "  open    default-forwards: A request without the token is forwarded by the default action on port 443.",
      `          At:  ${account.alb.LoadBalancerArn}/443`,
      `          Try: curl -ik 'https://${ALB}/' # through a distribution of your own, or from an address that the groups admit`,
      "          Fix: Make the default action on port 443 a fixed 403 response.",
    ].join("\n"),
  );
});

test.each([
  "DescribeLoadBalancers",
  "DescribeListeners",
  "DescribeRules",
  "DescribeSecurityGroups",
  "DescribeLoadBalancerAttributes",
  "GetWebACLForResource",
  "ListWebACLs",
])("when %s is denied, nothing is called locked, the permission is named, and it exits 4", async (call) => {
  const account = new Account();
  account.failures[call] = "AccessDenied";
  const { code, stdout } = await account.run();
  expect(code).toBe(4);
  expect(stdout).toMatch(new RegExp(`Allow \\w+:${call},`));
  expect(stdout).not.toContain("It is locked");
});

test.each([
  ["ListDistributions", "AccessDenied", /You may not call cloudfront:ListDistributions/],
  ["DescribeRules", "ExpiredToken", /login has expired/],
])("when %s meets %s the audit stops with one line", async (call, error, message) => {
  const account = new Account();
  account.failures[call] = error;
  const { code, stdout, stderr } = await account.run();
  expect({ code, stdout, lines: stderr.split("\n").length - 1 }).toEqual({ code: 1, stdout: "", lines: 1 });
  expect(stderr).toMatch(message);
});

test("--ignore takes a code, a resource or both, and keeps count", async () => {
  const account = new Account();
  account.distributions.push(distribution("E2", [origin("api.payments.example", { token: "" })]));
  for (const what of ["unpaired", "api.payments.example", "unpaired:api.payments.example"]) {
    expect(await account.report("--ignore", what)).toMatchObject({ status: "clean", ignored: [{ code: "unpaired" }] });
  }
  expect(await account.codes("--ignore", "unread:api.payments.example")).toEqual(["unpaired"]);
});

test.each([[[]], [["--json"]], [["--terraform"]]])(
  "with %j, a token is not shown even when a name holds it",
  async (argv) => {
    const account = new Account();
    account.guardWith(acl([check(), wafRule(`skip-${TOKEN}`, 1, "Allow", healthPath)]));
    account.distributions.push(distribution("E2", [origin("api.payments.example", { Id: TOKEN })]));
    account.distributions[0].Origins.Items[0].Id = `alb-${TOKEN}`;
    const { stdout, stderr } = await account.run(argv);
    expect(stdout).toContain("[masked]");
    expect(stdout + stderr).not.toContain(TOKEN);
  },
);

test.each([[[]], [["--json"]], [["--terraform"]]])(
  "with %j, a name from AWS cannot drive the terminal",
  async (argv) => {
    const account = new Account();
    const Id = "a\x1b[2J\x9b1m\u202e\r\nok";
    account.distributions.push(distribution("E2", [origin("api.payments.example", { Id, token: "" })]));
    const { stdout, stderr } = await account.run(argv);
    expect(stdout).toContain("[2J");
    expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    expect(stdout).not.toMatch(/^ok/m);
  },
);

test.each([
  [["--feed", "no-such-file.json"], /does not exist/],
  [["--feed", "package.json"], /cannot be used: it lacks/],
  [["--feed", "http://mirror.example/ip-ranges.json"], /https:\/\//],
  [["--pair", "origin.example.com"], /two DNS names/],
])("%j is refused before any call", async (argv, message) => {
  const account = new Account();
  const { code, stderr } = await account.run(argv);
  expect([code, account.calls]).toEqual([2, []]);
  expect(stderr).toMatch(message);
});
