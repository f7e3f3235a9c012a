import { expect, test } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { HEADER } from "../../lib/simulator/site-gates.ts";
import { ALB, codesOf, EMERGENCY, RECONCILE, ROTATE, setUp } from "./harness.ts";

const ORIGIN = { type: "origin", url: "https://alb-1.us-east-1.elb.amazonaws.com/health", host: "www.example.com" };
const SITE = { type: "site", url: "https://edge1.example.com/health" };
const TWO_GATES = [{ type: "alb-rule" }, { type: "alb-rule" }];

function probing(probes, spec = {}) {
  const context = setUp({ gates: ALB, distributions: 1, ...spec, config: { probes } });
  const { simulator } = context;
  const real = simulator.fetch;
  const seen = [];
  const answers = { override: () => undefined };
  simulator.fetch = async (url, init) => {
    const status = (await answers.override(url, init.headers, init.signal)) ?? (await real(url, init)).status;
    seen.push({ url, token: init.headers[HEADER], status });
    return { status };
  };
  /** The first load balancer's check is one that the configuration does not know, and that no search finds. */
  const forgetFirstGate = () =>
    context.reconfigure({ gates: context.site.config.gates.slice(1), discoverChecks: false });
  return { ...context, seen, answers, forgetFirstGate };
}

test("the origin is asked about the new, a wrong and the retired token, and the site is never sent one", async () => {
  const { finish, seen, expectOneToken } = probing([ORIGIN, SITE]);
  expect((await finish(ROTATE)).status).toBe("done");
  const at = ({ url }) => seen.filter((one) => one.url === url).map(({ token, status }) => [token, status]);
  expect(at(ORIGIN)).toEqual([
    [expectOneToken(), 200],
    [expect.any(String), 403],
    [FIRST_TOKEN, 403],
  ]);
  expect(at(SITE)).toEqual(Array(3).fill([undefined, 200]));
});

test("an origin that refuses the new token stops the rotation before the switch, until it is put right", async () => {
  const { site, clock, invoke, finish, forgetFirstGate, reconfigure, expectOneToken, refusals } = probing([ORIGIN], {
    gates: TWO_GATES,
  });
  forgetFirstGate();
  const { status, findings } = await invoke(ROTATE);
  expect([status, findings[0].message]).toEqual(["held", expect.stringMatching(/health with the new token got 403/)]);
  expect([site.tokenAt("AWSCURRENT"), site.gates[1].tokens().length]).toEqual([FIRST_TOKEN, 2]);
  reconfigure({});
  await clock.advance(MINUTE);
  expect((await finish()).status).toBe("done");
  expect(expectOneToken()).not.toBe(FIRST_TOKEN);
  expect(refusals()).toEqual([]);
});

test("an origin that admits a wrong token is held, unless a gate only counts", async () => {
  const open = probing([ORIGIN]);
  open.site.gates[0].loadBalancer.defaultAction = "forward";
  expect((await open.finish(ROTATE)).findings[0].message).toMatch(/with a wrong token got 200, not 403/);
  const counting = probing([ORIGIN], { gates: [{ type: "waf-rule-group", startsAs: "count", mode: "count" }] });
  expect((await counting.finish(ROTATE)).status).toBe("done");
});

test("a retired token that still works is held", async () => {
  const { finish, answers } = probing([ORIGIN]);
  answers.override = (_, headers) => (headers[HEADER] === FIRST_TOKEN ? 200 : undefined);
  expect(await finish(ROTATE)).toMatchObject({
    status: "held",
    findings: [{ message: expect.stringMatching(/retired token got 200/) }],
  });
});

test("a site that answered before the switch and is refused after it is rolled back, loudly", async () => {
  const { site, clock, finish, forgetFirstGate, reconfigure, expectOneToken, refusals, metrics } = probing([SITE], {
    gates: TWO_GATES,
  });
  forgetFirstGate();
  await finish(ROTATE);
  await clock.advance(10 * MINUTE);
  expect(await finish()).toMatchObject({ status: "held", findings: [{ code: "rolled-back" }] });
  expect([expectOneToken(), metrics().Held]).toEqual([FIRST_TOKEN, 1]);
  expect(refusals(clock.now() - MINUTE)).toEqual([]);
  reconfigure({});
  expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [] });
  expect(site.admits(FIRST_TOKEN)).toBe(false);
});

test.each([
  ["is down after the switch", ROTATE, (isSwitched) => (isSwitched ? 503 : 200)],
  ["was refused before the switch too", ROTATE, () => 403],
  ["is refused after an emergency's switch", EMERGENCY, (isSwitched) => (isSwitched ? 403 : 200)],
])("a site that %s holds with both tokens, and is not rolled back", async (_, event, answer) => {
  const { site, clock, invoke, finish, answers, expectOneToken } = probing([SITE]);
  answers.override = () => answer(site.tokenAt("AWSCURRENT") !== FIRST_TOKEN);
  await finish(event);
  await clock.advance(10 * MINUTE);
  expect(codesOf(await invoke(RECONCILE))).toEqual(["probe-failed"]);
  expect(site.gates[0].tokens()).toHaveLength(2);
  answers.override = () => undefined;
  expect((await finish()).status).toBe("done");
  expect(expectOneToken()).not.toBe(FIRST_TOKEN);
});

test("a probe that gets no answer fails at its time limit, and cutTraffic skips probes", async () => {
  const { invoke, finish, answers, expectOneToken } = probing([{ ...ORIGIN, timeoutSeconds: 2 }]);
  answers.override = (_url, _headers, signal) => new Promise((_, reject) => signal.addEventListener("abort", reject));
  expect((await invoke(EMERGENCY)).findings[0].message).toMatch(/had no answer in 2 s/);
  expect((await finish({ ...EMERGENCY, cutTraffic: true })).status).toBe("done");
  expect(expectOneToken()).not.toBe(FIRST_TOKEN);
});

test("a failing probe fails testSecret", async () => {
  const { site, invoke, answers } = probing([ORIGIN]);
  const step = (Step) => invoke({ Step, SecretId: site.secret.arn, ClientRequestToken: "v".repeat(32) });
  answers.override = () => 403;
  await step("createSecret");
  await step("setSecret");
  await expect(step("testSecret")).rejects.toThrow(/with the new token got 403/);
});

test("a wildcard that only the rotation can close does not hold that rotation", async () => {
  const { site, finish, expectOneToken } = probing([ORIGIN]);
  site.gates[0].set(["*"]);
  site.send(site.distributions[0], "unknown");
  expect((await finish(EMERGENCY)).status).toBe("done");
  expect(expectOneToken()).not.toBe(FIRST_TOKEN);
});

test.each([
  ["site", 503, SITE],
  ["site", 403, SITE],
  ["origin", 503, ORIGIN],
  ["origin", 403, ORIGIN],
])("B6: a probe of the %s that gets %i before the switch too keeps no revoked token", async (_, status, probe) => {
  const { site, finish, answers, expectOneToken } = probing([probe]);
  answers.override = () => status;
  expect(codesOf(await finish(EMERGENCY))).toContain("probe-failed");
  expect([expectOneToken() === FIRST_TOKEN, site.admits(FIRST_TOKEN)]).toEqual([false, false]);
});

test("an origin that refuses only the new token holds an emergency, until force", async () => {
  const { site, finish, forgetFirstGate, refusals } = probing([ORIGIN], { gates: TWO_GATES });
  forgetFirstGate();
  expect(await finish(EMERGENCY)).toMatchObject({
    findings: [{ code: "probe-failed", message: expect.stringContaining("--force") }],
    report: { leak: { next: "force" } },
  });
  expect(refusals()).toEqual([]);
  await finish({ ...RECONCILE, force: true });
  expect(site.gates[1].tokens()).not.toContain(FIRST_TOKEN);
});
