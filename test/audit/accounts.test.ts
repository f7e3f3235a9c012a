import { describe, expect, test } from "vitest";
import { finding } from "../../lib/audit/findings.ts";
import { toAsff } from "../../lib/audit/output/asff.ts";
import { ACCOUNT, ApiError } from "../../lib/simulator/api.ts";
import { Account } from "./account.ts";
import { blocksIn } from "./generated/apply-block.ts";
import { organisation, ROLE } from "./organisation.ts";
import { auditOn } from "./simulated.ts";

const reportOf = async ({ simulator, argv }, ...more) =>
  (await auditOn(simulator, ["--json", ...argv(), ...more])).json();

/** The first account's distribution leads to the last one's load balancer, which is open. */
function crossed() {
  const world = organisation(3, 1);
  const [first, , last] = world.gates;
  first.distribution.apply({ origins: last.distribution.config.origins });
  last.loadBalancer.defaultAction = "forward";
  return world;
}

test("a distribution in one account is paired with an origin in another, and only reads are made", async () => {
  const world = crossed();
  const { origins, findings, gaps } = await reportOf(world);
  expect(origins.find(({ account }) => account === world.ids[2]).distributionIds).toEqual(["E0X0", "E2X0"]);
  expect([findings, gaps]).toMatchObject([[{ code: "default-forwards", account: world.ids[2] }], []]);
  expect(world.simulator.gateway.calls.filter(({ isWrite }) => isWrite)).toEqual([]);
});

test("its block goes in the origin's account, and reaches the other's distribution through a role", async () => {
  const world = crossed();
  const { terraform } = await reportOf(world, "--terraform");
  expect(terraform).toContain(`allowed_account_ids = ["${world.ids[2]}"]`);
  expect(blocksIn(terraform.replace(/ {2}providers.*\n/g, ""))[0].inputs.distributions).toEqual([
    { id: "E0X0", origin_ids: ["alb"], role_arn: `arn:aws:iam::${world.ids[0]}:role/originlock-remote` },
    { id: "E2X0", origin_ids: ["alb"] },
  ]);
});

test("an account without the role is a gap, stops nothing, and its origin is no third party", async () => {
  const world = crossed();
  const [first, second] = world.gates;
  second.distribution.apply({
    origins: [
      ...second.distribution.config.origins,
      { ...first.distribution.config.origins[0], id: "far", headers: second.distribution.config.origins[0].headers },
    ],
  });
  world.simulator.sts.roles.delete(`arn:aws:iam::${world.ids[2]}:role/${ROLE}`);
  const { code, stdout } = await auditOn(world.simulator, world.argv());
  expect(code).toBe(4);
  expect(stdout).toContain(`site-1-0 in eu-west-1 of ${world.ids[1]}, behind E1X0\n  ok      It is locked.`);
  expect(stdout).toContain(`In account ${world.ids[2]}: sts:AssumeRole failed (AccessDenied)`);
});

test("a region that another account has not enabled matters only if the origin is found nowhere", async () => {
  const world = crossed();
  const disable = (id) =>
    world.simulator.gateway.intercept(({ request }) =>
      request.account === id && request.region === "eu-west-1"
        ? { fail: new ApiError("InvalidClientTokenId", "invalid", 403) }
        : undefined,
    );
  disable(world.ids[0]);
  expect((await reportOf(world)).gaps).toEqual([]);
  disable(world.ids[2]);
  const { gaps, origins } = await reportOf(world);
  expect([gaps.map(({ account }) => account), origins.length]).toEqual([[world.ids[0], world.ids[2]], 1]);
});

test("the caller's own account needs no role, and a terminal is shown the progress", async () => {
  const { simulator, argv, ids } = organisation(1, 1);
  const { code, stderr } = await auditOn(simulator, argv([ACCOUNT, ...ids]), { terminal: true });
  expect([code, simulator.gateway.calls.filter(({ action }) => action === "sts:AssumeRole").length]).toEqual([0, 1]);
  expect(stderr).toMatch(/Reading 2 accounts… 1 of 2 reads.*\[K$/s);
});

test.each([
  [["--organization"], "--role-name goes with"],
  [["--role-name", ROLE], "--role-name goes with"],
  [["--accounts", "1111", "--role-name", ROLE], "12 digits"],
  [["--accounts", ACCOUNT, "--role-name", `arn:aws:iam::${ACCOUNT}:role/a`], "not its ARN"],
  [["--accounts", ACCOUNT, "--organization", "--role-name", ROLE], "cannot be used with"],
  [["--format", "asff", "--terraform"], "Leave out one"],
])("%j is refused before any call", async (argv, message) => {
  const account = new Account();
  expect([await account.run(argv), account.calls]).toMatchObject([
    { code: 2, stderr: expect.stringContaining(message) },
    [],
  ]);
});

describe("--format asff", () => {
  test("names the origin's account, and keeps its ids when the wording, the order or the time changes", async () => {
    const world = crossed();
    const read = async (ids) => (await auditOn(world.simulator, [...world.argv(ids), "--format", "asff"])).json();
    const before = await read(world.ids);
    const account = world.ids[2];
    expect(before).toMatchObject([
      {
        AwsAccountId: account,
        ProductArn: `arn:aws:securityhub:us-east-1:${account}:product/${account}/default`,
        Severity: { Label: "HIGH" },
        Resources: [{ Type: "AwsElbv2LoadBalancer", Id: world.gates[2].loadBalancer.arn }, {}],
        ProductFields: { "originlock/Request": expect.stringMatching(/^curl /) },
      },
    ]);
    world.gates[0].distribution.apply({
      origins: [{ ...world.gates[2].distribution.config.origins[0], id: "renamed" }],
    });
    const [after] = await read(world.ids.toReversed());
    expect([after.Id, after.UpdatedAt > before[0].UpdatedAt]).toEqual([before[0].Id, true]);
  });

  test("keeps each field within Security Hub's limit, and never gives half of a fix", () => {
    const long = "😀".repeat(2000);
    const findings = [finding("no-token", long, long, long, long)];
    const hub = { partition: "aws", region: "us-east-1", account: ACCOUNT };
    const [one] = toAsff({ findings, gaps: [], origins: [] }, hub, 0);
    const limits = [
      [one.Id, 512],
      [one.Title, 256],
      [one.Description, 1024],
      [one.Resources[0].Id, 512],
    ];
    expect(limits.filter(([text, most]) => text.length > most || !text.isWellFormed())).toEqual([]);
    expect([one.Remediation.Recommendation.Text, one.ProductFields]).toEqual([
      expect.stringMatching(/^The steps are too long/),
      {},
    ]);
  });

  test("is an empty list for a clean account", async () => {
    expect(await new Account().run(["--format", "asff"])).toMatchObject({ code: 0, stdout: "[]\n" });
  });
});
