import { describe, expect, test } from "vitest";
import { regionOfHost } from "../../lib/aws/host-names.ts";
import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { ACCOUNT, ApiError } from "../../lib/simulator/api.ts";
import { FIRST_TOKEN, OTHER_ACCOUNT, OTHER_ROLE } from "../../lib/simulator/site.ts";
import { createGate, HEADER } from "../../lib/simulator/site-gates.ts";
import { codesOf, EMERGENCY, RECONCILE, ROTATE, STATUS } from "./harness.ts";
import { untidy } from "./shapes.ts";

const SEARCH_CALLS = /DescribeLoadBalancers|DescribeListeners|DescribeTags|wafv2:List/;
const FAR = "ap-south-1";
const GROUP = { type: "waf-rule-group" };

/** A site with one more origin, in a region that has no gate. Its check is not listed. */
function withStandby({ type = "alb-rule", account = ACCOUNT, gates = [GROUP] } = {}) {
  const context = untidy({ gates });
  const { site, simulator, gateway, atOnce } = context;
  const standby = createGate(simulator, { type }, "standby", { account, region: FAR }, FIRST_TOKEN);
  const settings = site.settingsFor("EDGE1", FIRST_TOKEN);
  settings.origins.push({ id: "standby", domain: standby.loadBalancer.dnsName, headers: { [HEADER]: FIRST_TOKEN } });
  atOnce(() => site.distributions[0].apply(settings));
  const failThere = (fail) => gateway.intercept(({ request }) => (request.region === FAR ? { fail } : undefined));
  return { ...context, standby, settings, failThere };
}

describe("O4: an origin in a region with no gate", () => {
  test.each([
    ["a listener rule", ROTATE, {}],
    ["a web ACL", EMERGENCY, { type: "waf-web-acl" }],
    ["a gate's account", ROTATE, { account: OTHER_ACCOUNT.account, gates: [{ ...GROUP, elsewhere: true }] }],
  ])("has its check in %s named before CloudFront is touched", async (_, event, spec) => {
    const { site, standby, finish, list, expectOneToken, refusals } = withStandby(spec);
    const { status, findings } = await finish(event);
    expect([status, site.sentBy(site.distributions[0])]).toEqual(["held", [FIRST_TOKEN]]);
    expect(findings).toMatchObject([{ code: "unlisted-check", resource: expect.stringContaining(standby.arn) }]);
    list(findings[0]);
    expect(await finish()).toMatchObject({ status: "done", findings: [] });
    expect([standby.tokens(), refusals()]).toEqual([[expectOneToken()], []]);
  });

  test("is searched through the role of its distribution", async () => {
    const { simulator, settings, standby, configure, finish } = withStandby({ account: OTHER_ACCOUNT.account });
    simulator.cloudFront.create("EDGE1", settings, OTHER_ACCOUNT.account);
    configure({ distributions: [{ id: "EDGE1", roleArn: OTHER_ROLE }] });
    expect((await finish(ROTATE)).findings).toMatchObject([
      { resource: standby.arn, terraform: expect.stringContaining(OTHER_ROLE) },
    ]);
  });

  test("is searched when it is added during the settle", async () => {
    const { site, standby, settings, atOnce, runFor, finish } = withStandby();
    atOnce(() => site.send(site.distributions[0], FIRST_TOKEN));
    await runFor(0, ROTATE);
    atOnce(() => site.distributions[0].apply(settings));
    expect((await finish()).findings).toMatchObject([{ resource: standby.arn }]);
    expect(site.tokenAt("AWSCURRENT")).toBe(FIRST_TOKEN);
  });

  test.each([
    ["the role may not read there", "denied"],
    ["the account has not enabled the region", new ApiError("InvalidClientTokenId", "The token is invalid", 403)],
  ])("is named in a warning if %s", async (_, failure) => {
    const { standby, failThere, finish } = withStandby();
    failThere(failure);
    const message = expect.stringContaining(`"standby" of EDGE1 (${standby.loadBalancer.dnsName})`);
    expect(await finish(ROTATE)).toMatchObject({
      status: "done",
      findings: [{ code: "not-searched", level: "warning", resource: `${ACCOUNT}/${FAR}`, message }],
    });
  });

  test("is named in a warning if no account within reach has its load balancer", async () => {
    const { standby, finish } = withStandby({ account: "999999999999" });
    expect((await finish(ROTATE)).findings).toMatchObject([
      { code: "not-searched", level: "warning", resource: standby.loadBalancer.dnsName },
    ]);
  });

  test("is left alone if it is outside originIds", async () => {
    const { gateway, configure, invoke } = withStandby();
    configure({ distributions: [{ id: "EDGE1", originIds: ["alb-1"] }] });
    await invoke({ ...ROTATE, dryRun: true });
    const searched = gateway.calls.filter(({ action }) => SEARCH_CALLS.test(action));
    expect(new Set(searched.map(({ request }) => request.region))).toEqual(new Set(["us-east-1"]));
  });
});

test("an origin that is found beside a gate is not looked for in other accounts", async () => {
  const { gateway, invoke } = untidy({ gates: [GROUP, { ...GROUP, elsewhere: true }] });
  await invoke({ ...ROTATE, dryRun: true });
  expect(gateway.calls.filter(({ action }) => action.endsWith("DescribeLoadBalancers"))).toHaveLength(2);
});

test.each([
  ["dualstack.Shop-123.EU-west-1.elb.amazonaws.com.", "eu-west-1"],
  ["shop-123.elb.us-gov-west-1.amazonaws.com", "us-gov-west-1"],
  ["abc.execute-api.cn-north-1.amazonaws.com.cn", "cn-north-1"],
  ["eu-shop-1.us-east-2.elasticbeanstalk.com", "us-east-2"],
  ["abc.lambda-url.sa-east-1.on.aws", "sa-east-1"],
  ["bucket.s3.eu-west-1.amazonaws.com", undefined],
  ["origin.eu-west-1.example.com", undefined],
])("the name %s leads the search to %s", (host, region) => {
  expect(regionOfHost(host)).toBe(region);
});

describe("a search that could not be made", () => {
  function adopting(failure) {
    const context = untidy({ gates: [GROUP, { type: "alb-rule" }] });
    const { site, simulator, configure, failAlways } = context;
    site.secret = simulator.secretsManager.create("new");
    site.secret.put("brandnew");
    configure({ secretId: "new", gates: site.config.gates.slice(0, 1) });
    return { ...context, mend: failAlways(SEARCH_CALLS, failure) };
  }

  test("O10: at first adoption is in the result, the log and status, until a search succeeds", async () => {
    const { site, simulator, gateway, mend, finish, invoke } = adopting("denied");
    const warned = { status: "done", findings: [{ code: "not-searched", level: "warning" }] };
    expect(await finish()).toMatchObject(warned);
    expect(simulator.logs.some((line) => line.includes('"not-searched"'))).toBe(true);
    const from = gateway.calls.length;
    expect([await invoke(RECONCILE), await invoke(STATUS)]).toMatchObject([warned, warned]);
    expect(gateway.calls.slice(from).filter(({ action }) => SEARCH_CALLS.test(action))).toEqual([]);
    mend();
    site.gates[1].set([]);
    expect(codesOf(await finish(ROTATE))).toEqual([]);
  });

  test("in an emergency stays a warning afterwards, and holds nothing", async () => {
    const { failAlways, finish, invoke } = untidy({ gates: [GROUP] });
    failAlways(SEARCH_CALLS, "internal");
    await finish(EMERGENCY);
    expect(await invoke(RECONCILE)).toMatchObject({ status: "done", findings: [{ code: "not-searched" }] });
  });

  test.each([30, 120])("O11: for want of permission is not retried beyond a waitSeconds of %d", async (waitSeconds) => {
    const { clock, invoke } = adopting("denied");
    const startedAt = clock.now();
    const result = await invoke({ ...RECONCILE, awaitPermissions: true, waitSeconds });
    expect(clock.now() - startedAt).toBeLessThanOrEqual(waitSeconds * SECOND);
    expect([result.status, codesOf(result)]).toEqual(["waiting", ["not-searched"]]);
  });

  test("for want of an answer is not retried beyond waitSeconds", async () => {
    const { clock, gateway, mend, invoke } = adopting("denied");
    mend();
    gateway.intercept(({ action }) => (SEARCH_CALLS.test(action) ? { delay: MINUTE } : undefined));
    const startedAt = clock.now();
    expect(codesOf(await invoke({ ...RECONCILE, waitSeconds: 60 }))).toEqual(["not-searched"]);
    expect(clock.now() - startedAt).toBeLessThanOrEqual(MINUTE);
  });

  test("is made after all if the permission arrives in time", async () => {
    const { clock, mend, invoke } = adopting("denied");
    clock.sleep(20 * SECOND).then(mend);
    expect(codesOf(await invoke({ ...RECONCILE, awaitPermissions: true, waitSeconds: 120 }))).toEqual([
      "unlisted-check",
    ]);
  });

  test("within one invocation is reported, and CloudFront waits for one that is", async () => {
    const { site, simulator, mend, invoke } = adopting("denied");
    mend();
    for (let index = 0; index < 400; index++) simulator.waf.create("RuleGroup", `other${index}`, {});
    site.gates[1].set([]);
    site.rotate.timeout = MINUTE;
    const warned = { status: "waiting", findings: [{ code: "not-searched", level: "warning" }] };
    expect([await invoke(RECONCILE), await invoke(STATUS)]).toMatchObject([warned, warned]);
    expect(site.sentBy(site.distributions[0])).toEqual([FIRST_TOKEN]);
  });
});
