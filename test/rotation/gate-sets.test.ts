import { describe, expect, test } from "vitest";
import { HOUR, MINUTE } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { headerIs as is, tokenRule } from "../../lib/simulator/site-gates.ts";
import { CUT, codesOf, EMERGENCY, FORCE, RECONCILE, ROTATE, STATUS } from "./harness.ts";
import { and, headerIn, not, or, pathStarts, rateLimit, untidy, valuesIn, wafRule } from "./shapes.ts";

const LISTENER = { gates: [{ type: "alb-listener" }] };
const REFUSAL = [{ Type: "fixed-response", FixedResponseConfig: { StatusCode: "403" } }];

describe("a listener", () => {
  function withApps(count, spec = {}) {
    const context = untidy({ ...LISTENER, ...spec });
    const tenant = context.addRule("/tenant", [headerIn(["theirs0theirs"])], { isOurs: false });
    const open = context.addRule("/health", []);
    const apps = Array.from({ length: count }, (_, index) => context.addRule(`/app${index}`));
    const expectOthersUntouched = () =>
      expect([tenant, open].map(({ history }) => history.versions.length)).toEqual([1, 1]);
    return { ...context, apps, tenant, expectOthersUntouched };
  }

  test.each([ROTATE, EMERGENCY])("C1: rotates twenty rules from one line, and no other (%o)", async (event) => {
    const { apps, finish, expectOneToken, refusals, expectOthersUntouched } = withApps(20);
    expect(await finish(event)).toMatchObject({ status: "done", findings: [] });
    expect(apps.map(valuesIn)).toEqual(Array(20).fill([expectOneToken()]));
    expect([expectOneToken() === FIRST_TOKEN, refusals()]).toEqual([false, []]);
    expectOthersUntouched();
  });

  test("takes in a rule that appears in the settle, and lets go of one that vanishes", async () => {
    const { apps, clock, addRule, runFor, finish, expectOneToken, refusals } = withApps(1);
    await runFor(0, ROTATE);
    await clock.advance(MINUTE);
    const late = addRule("/late");
    apps[0].deletedAt = clock.now();
    expect(await finish()).toMatchObject({ status: "done", findings: [] });
    expect([valuesIn(late), refusals()]).toEqual([[expectOneToken()], []]);
  });

  test("catches up a rule that is made from a plan two rotations old", async () => {
    const { addRule, finish, expectOneToken } = withApps(0);
    await finish(ROTATE);
    await finish(ROTATE);
    const late = addRule("/late");
    expect((await finish()).status).toBe("done");
    expect(valuesIn(late)).toEqual([expectOneToken()]);
  });

  test.each([[[]], [[headerIn(["stranger"])]]])(
    "repairs a rule that held our token when it was last seen (%j)",
    async (check) => {
      const { apps, invoke, finish } = withApps(1);
      await invoke(RECONCILE);
      apps[0].modify({ Conditions: [apps[0].settings.Conditions[0], ...check] });
      await finish();
      expect(valuesIn(apps[0])).toEqual([FIRST_TOKEN]);
    },
  );

  test.each([0, 10])(
    "does not forget a new rule that a stale read leaves out, nor in %i minutes of failed reads after it",
    async (minutes) => {
      const { clock, gateway, addRule, invoke, finish, failAlways } = withApps(0);
      await clock.advance(MINUTE);
      const late = addRule("/late");
      await invoke(RECONCILE);
      const stop = gateway.intercept(({ action }) =>
        action.endsWith("DescribeRules") ? { staleBy: 30_000 } : undefined,
      );
      await invoke(RECONCILE);
      stop();
      late.modify({ Conditions: [late.settings.Conditions[0]] });
      const mend = failAlways(/DescribeRules/);
      await clock.advance(minutes * MINUTE);
      await expect(invoke(RECONCILE)).rejects.toThrow("DescribeRules");
      mend();
      await finish();
      expect(valuesIn(late)).toEqual([FIRST_TOKEN]);
    },
  );

  test("G4: a tenant's token that an emergency has removed from our rule does not make the tenant's rule ours", async () => {
    const { site, invoke, finish, expectOthersUntouched } = withApps(0);
    await invoke(RECONCILE);
    site.gates[0].set([FIRST_TOKEN, "theirs0theirs"]);
    await finish(EMERGENCY);
    await finish(ROTATE);
    expectOthersUntouched();
  });

  test("G4: nor does that token on our distribution", async () => {
    const { site, invoke, finish, expectOthersUntouched, expectOneToken } = withApps(0);
    await invoke(RECONCILE);
    site.send(site.distributions[0], "theirs0theirs");
    expect(codesOf(await finish())).toEqual(["cloudfront-refused", "unlisted-check"]);
    await finish(FORCE);
    expectOneToken();
    expectOthersUntouched();
  });

  function withNewSecret() {
    const context = withApps(2);
    const { site, simulator, configure } = context;
    site.secret = simulator.secretsManager.create("new");
    site.secret.put("brandnew");
    configure({ secretId: "new" });
    return context;
  }

  test("is adopted by the token that CloudFront sends, when the secret is new", async () => {
    const { apps, finish, expectOneToken, refusals, expectOthersUntouched } = withNewSecret();
    expect((await finish()).status).toBe("done");
    expect([expectOneToken(), apps.map(valuesIn), refusals()]).toEqual(["brandnew", [["brandnew"], ["brandnew"]], []]);
    expectOthersUntouched();
  });

  test("is adopted likewise when a cut is the first to read it", async () => {
    const { site, apps, finish, expectOneToken, expectOthersUntouched } = withNewSecret();
    expect(await finish(CUT)).toMatchObject({ status: "done", findings: [] });
    expect([apps.map(valuesIn), site.admits(FIRST_TOKEN)]).toEqual([Array(2).fill([expectOneToken()]), false]);
    expectOthersUntouched();
  });

  test("that is first read while the distribution cannot be has its rules named, and nothing refused", async () => {
    const { invoke, finish, failAlways, refusals } = withNewSecret();
    const mend = failAlways(/GetDistribution/);
    await expect(invoke(RECONCILE)).rejects.toThrow("GetDistribution");
    mend();
    expect([codesOf(await finish()), refusals()]).toEqual([["no-check", ...Array(3).fill("unlisted-check")], []]);
  });

  test("that CloudFront left before it was first read is held, and the remedy ends the outage", async () => {
    const { site, apps, finish, expectOneToken, expectOthersUntouched } = withNewSecret();
    for (const distribution of site.distributions) site.send(distribution, "brandnew");
    const { status, findings } = await finish();
    expect([status, findings]).toMatchObject(["held", [{ code: "no-check", level: "hold" }]]);
    for (const { arn } of apps) expect(findings[0].message).toContain(arn);
    const withBoth = (app) => [app.settings.Conditions[0], headerIn([FIRST_TOKEN, "brandnew"])];
    for (const app of apps) app.modify({ Conditions: withBoth(app) });
    site.gates[0].set([FIRST_TOKEN, "brandnew"]);
    expect([codesOf(await finish()), site.admits("brandnew")]).toEqual([Array(3).fill("unknown-value"), true]);
    await finish(FORCE);
    expect(apps.map(valuesIn)).toEqual(Array(2).fill([expectOneToken()]));
    expectOthersUntouched();
  });

  test("never gives the new token to a rule that is there to refuse the old one", async () => {
    const { site, addRule, runFor, finish } = withApps(0);
    await runFor(100, EMERGENCY);
    const denial = addRule("/*", undefined, { isOurs: false, actions: REFUSAL });
    expect((await finish()).status).toBe("done");
    await finish(ROTATE);
    expect([valuesIn(denial), site.admits(site.tokenAt("AWSCURRENT"))]).toEqual([[FIRST_TOKEN], true]);
  });

  test("takes one read for each page of rules in an idle reconcile, which does not search", async () => {
    const { simulator, gateway, finish, invoke } = withApps(20);
    await finish(ROTATE);
    await invoke(RECONCILE);
    simulator.elb.largestPage = 10;
    const from = gateway.calls.length;
    expect((await invoke(RECONCILE)).status).toBe("done");
    const actions = gateway.calls.slice(from).map(({ action }) => action);
    expect(actions.filter((action) => /^(elastic|waf)/.test(action))).toEqual(
      Array(3).fill("elasticloadbalancing:DescribeRules"),
    );
  });

  test("that cannot be read is one finding, which force passes over, and its rules are caught up", async () => {
    const { site, apps, invoke, finish, failAlways, expectOneToken } = withApps(3);
    await invoke(RECONCILE);
    const mend = failAlways(/DescribeRules/);
    const finding = { code: "unreachable", resource: site.gates[0].loadBalancer.listenerArn };
    expect(await finish(EMERGENCY)).toMatchObject({
      status: "held",
      findings: [finding],
      report: { leak: { next: "force" } },
    });
    expect(site.tokenAt("AWSCURRENT")).toBe(FIRST_TOKEN);
    expect(await finish(FORCE)).toMatchObject({ findings: [finding], report: { stage: "idle" } });
    mend();
    expect((await finish()).status).toBe("done");
    expect(apps.map(valuesIn)).toEqual(Array(3).fill([expectOneToken()]));
  });

  test("that has been deleted is gone, and stops nothing", async () => {
    const { site, clock, invoke, finish } = withApps(2, {
      gates: [{ type: "alb-listener" }, { type: "waf-rule-group" }],
    });
    await invoke(RECONCILE);
    site.gates[0].loadBalancer.deletedAt = clock.now();
    expect(await finish(EMERGENCY)).toMatchObject({
      findings: [{ code: "gone", resource: site.gates[0].loadBalancer.listenerArn }],
    });
    expect(site.admits(FIRST_TOKEN)).toBe(false);
  });

  test("with no rule of ours is a warning; if it forwards by default, it holds an emergency", async () => {
    const { site, finish, writes } = untidy({ gates: [{ type: "alb-listener" }, { type: "waf-rule-group" }] });
    site.gates[0].delete();
    expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [{ code: "no-check", level: "warning" }] });
    site.gates[0].loadBalancer.defaultAction = "forward";
    expect(await finish(EMERGENCY)).toMatchObject({
      status: "held",
      findings: [{ code: "gate-open" }],
      report: { leak: { gates: [{ because: "admits anyone" }] } },
    });
    expect(writes().filter(({ action }) => action.endsWith("ModifyRule"))).toEqual([]);
  });

  test("beside one of its rules by name writes that rule once", async () => {
    const { site, configure, finish, invoke } = withApps(1);
    configure({ gates: [...site.config.gates, { type: "alb-rule", arn: site.gates[0].arn }] });
    await finish(ROTATE);
    expect([site.gates[0].history.versions.length, (await invoke(STATUS)).report.gates.length]).toEqual([3, 2]);
  });

  test("with the most rules, none of which can be written, still fits in the journal; one more is an error", async () => {
    const { simulator, addRule, failAlways, finish, invoke } = withApps(199);
    await finish(ROTATE);
    failAlways(/ModifyRule/);
    expect((await finish(EMERGENCY)).findings).toHaveLength(200);
    const sizes = simulator.gateway.calls.flatMap(({ request }) =>
      request.body.includes("rotate#journal") ? request.body.length : [],
    );
    expect(Math.max(...sizes)).toBeLessThan(250_000);
    addRule("/more");
    const { findings } = await invoke(STATUS);
    expect([findings.length, findings.at(-1).message]).toEqual([201, expect.stringContaining("over 200 rules")]);
  }, 60_000);

  test("O8: with too many rules, loses a leaked token in all that it had, and names the rest", async () => {
    const { site, apps, addRule, invoke, finish } = withApps(199);
    await invoke(RECONCILE);
    const surplus = addRule("/more");
    site.gates[0].loadBalancer.rules.reverse();
    const findings = [{ code: "unreachable", message: expect.stringContaining(surplus.arn) }];
    expect(await finish(EMERGENCY)).toMatchObject({ findings, report: { leak: { next: "force" } } });
    expect(await finish(FORCE)).toMatchObject({ findings, report: { leak: { gates: [{ id: surplus.arn }] } } });
    const token = site.tokenAt("AWSCURRENT");
    expect([token === FIRST_TOKEN, apps.map(valuesIn)]).toEqual([false, Array(199).fill([token])]);
    apps[0].deletedAt = 0;
    expect([(await finish()).status, valuesIn(surplus)]).toEqual(["done", [token]]);
  }, 60_000);
});

describe('"rule": "*"', () => {
  const everyPlace = (type) => ({ gates: [{ type, everyPlace: true }] });
  const withToken = (value, token) =>
    JSON.parse(
      JSON.stringify(value).replaceAll(
        is(FIRST_TOKEN).ByteMatchStatement.SearchString,
        Buffer.from(token).toString("base64"),
      ),
    );

  test.each(["waf-web-acl", "waf-rule-group"])(
    "changes only the values of a %s, in one update each way",
    async (type) => {
      const { waf, finish, writes, expectOneToken, refusals } = untidy(everyPlace(type));
      const before = waf.settings;
      expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [] });
      expect([waf.settings, refusals()]).toEqual([withToken(before, expectOneToken()), []]);
      expect(writes().filter(({ action }) => action.startsWith("wafv2"))).toHaveLength(2);
    },
  );

  test("C2: rotates an Allow of T OR older and a rate limit that exempts both", async () => {
    const { site, waf, setRules, finish, expectOneToken, refusals } = untidy(everyPlace("waf-web-acl"));
    const rules = (...tokens) => [
      wafRule("rate", 1, rateLimit(tokens.length > 1 ? and(...tokens.map((one) => not(is(one)))) : not(is(tokens[0])))),
      tokenRule(tokens, "Allow"),
    ];
    site.secret.put("older", ["AWSPREVIOUS"]);
    setRules(rules(FIRST_TOKEN, "older"), { DefaultAction: { Block: {} } });
    expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [] });
    expect([waf.settings.Rules, refusals()]).toEqual([rules(expectOneToken()), []]);
  });

  const theirs = is("theirs0theirs");
  const ours = is(FIRST_TOKEN);
  const tooDeep = { code: "too-deep-for-terraform", level: "warning" };
  const managed = (ScopeDownStatement) => ({
    ManagedRuleGroupStatement: { VendorName: "AWS", Name: "Bots", ScopeDownStatement },
  });
  test.each([
    [
      "two places in one rule",
      [wafRule("a", 1, not(or(and(pathStarts("/"), ours), and(pathStarts("/api"), ours))))],
      [tooDeep, tooDeep],
    ],
    [
      "a tenant's place in the same rule",
      [wafRule("a", 1, not(or(and(pathStarts("/shop"), theirs), and(pathStarts("/"), ours))))],
      [tooDeep],
    ],
    ["a tenant's rule", [wafRule("a", 1, theirs, "Allow"), wafRule("b", 2, not(ours))]],
    [
      "a path that CloudFront may not reach",
      [wafRule("a", 1, and(ours, pathStarts("/admin"))), wafRule("b", 2, not(ours))],
    ],
    [
      "a managed group that skips CloudFront",
      [
        { ...wafRule("a", 1, managed(not(ours))), Action: undefined, OverrideAction: { None: {} } },
        wafRule("b", 2, not(ours)),
      ],
    ],
  ])("keeps the shape of %s", async (_, rules, findings = []) => {
    const { site, waf, setRules, finish, refusals } = untidy(everyPlace("waf-web-acl"));
    setRules(rules);
    for (const event of [ROTATE, EMERGENCY]) expect(await finish(event)).toMatchObject({ status: "done", findings });
    expect([waf.settings.Rules, refusals()]).toEqual([withToken(rules, site.tokenAt("AWSCURRENT")), []]);
  });

  test("G4: never merges our place with a tenant's beside it", async () => {
    const { site, setRules, finish, refusals } = untidy(everyPlace("waf-web-acl"));
    site.secret.put("older", ["AWSPREVIOUS"]);
    setRules([wafRule("a", 1, not(or(or(ours, is("older")), theirs)))]);
    for (const event of [ROTATE, ROTATE]) expect((await finish(event)).status).toBe("done");
    expect([site.admits("theirs0theirs"), site.admits(FIRST_TOKEN), refusals()]).toEqual([true, false, []]);
  });

  test("leaves alone a rule that someone adds to block the leaked token", async () => {
    const { site, waf, setRules, runFor, finish } = untidy(everyPlace("waf-web-acl"));
    await runFor(0, EMERGENCY);
    const denial = wafRule("leak", 0, ours);
    setRules([denial, ...waf.settings.Rules]);
    expect((await finish()).status).toBe("done");
    expect([waf.settings.Rules[0], site.admits(site.tokenAt("AWSCURRENT"))]).toEqual([denial, true]);
  });

  test("is cut in one update", async () => {
    const { site, clock, invoke, runFor, writes } = untidy(everyPlace("waf-web-acl"));
    await invoke(RECONCILE);
    await clock.advance(HOUR);
    await runFor(0, CUT);
    await clock.advance(MINUTE);
    expect([site.admits(FIRST_TOKEN), site.admits(site.tokenAt("AWSCURRENT"))]).toEqual([false, true]);
    expect(writes().filter(({ action }) => action.startsWith("wafv2"))).toHaveLength(1);
  });

  test("G6: holds an emergency if none of its rules keeps anyone out", async () => {
    const { setRules, finish } = untidy(everyPlace("waf-web-acl"));
    setRules([wafRule("a", 1, ours, "Allow"), wafRule("b", 2, not(ours), "Count")]);
    expect(await finish(EMERGENCY)).toMatchObject({ status: "held", findings: [{ code: "gate-open" }] });
  });
});
