import { describe, expect, test } from "vitest";
import { MINUTE } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { createGate, HEADER, headerIs as is, tokenRule, visibility } from "../../lib/simulator/site-gates.ts";
import { EMERGENCY, RECONCILE, ROTATE } from "./harness.ts";
import {
  altered,
  and,
  FIELD,
  forwardTo,
  headerIn,
  not,
  or,
  pathIn,
  pathStarts,
  rateLimit,
  untidy,
  wafRule,
} from "./shapes.ts";

// Each case is a site, what the rotator says of it, and those words done. Then the work must end, with nothing refused.

const T = FIRST_TOKEN;
const REGEX_SET = "arn:aws:wafv2:us-east-1:111122223333:regional/regexpatternset/tokens/1";
const ours = (statement, action = "Block") => wafRule("origin-token", 5, statement, action);

/** What it says: its error, or its findings. */
const told = (finish, event) =>
  finish(event).then(
    ({ findings }) => ({ findings, text: findings.map(({ message }) => message).join("\n") }),
    (error) => ({ findings: [], text: error.message }),
  );

async function follow(context, words, remedy, event = ROTATE, remaining = []) {
  const { site, finish, fromNow } = context;
  const refusals = await fromNow();
  const { findings, text } = await told(finish, event);
  expect(text).toMatch(words);
  await remedy(findings[0]);
  const done = { status: "done", findings: remaining };
  expect(await finish()).toMatchObject(done);
  // An error stops a rotation before it starts.
  if (site.tokenAt("AWSCURRENT") === T) expect(await finish(event)).toMatchObject(done);
  expect([site.tokenAt("AWSCURRENT") === T, refusals()]).toEqual([false, []]);
  expect(site.admits(T)).toBe(false);
}

describe.each(["waf-web-acl", "waf-rule-group"])("a rule of a %s", (type) => {
  const site = (rules, spec = {}) => {
    const context = untidy({ gates: [{ type }], ...spec });
    context.waf.capacity = 500;
    context.simulator.waf.regexSets.set(REGEX_SET, [`^${T}$`]);
    context.setRules(rules);
    const name = (rule) => context.configure({ gates: context.site.config.gates.map((gate) => ({ ...gate, rule })) });
    return { ...context, name };
  };

  const inexact = [
    ["a prefix", altered(T.slice(0, 8), { PositionalConstraint: "STARTS_WITH" })],
    ["a part", altered(T, { PositionalConstraint: "CONTAINS" })],
    ["a transformed value", altered(T, { TextTransformations: [{ Priority: 0, Type: "URL_DECODE" }] })],
    [
      "C7: a regular expression of literals",
      { RegexMatchStatement: { RegexString: `^(${T}|older)$`, FieldToMatch: FIELD } },
    ],
    ["a set of regular expressions", { RegexPatternSetReferenceStatement: { ARN: REGEX_SET, FieldToMatch: FIELD } }],
  ];
  const WHOLE = /In one update, replace that with an exact match of each whole value/;
  const makeExact = ({ waf }) =>
    waf.replace({ ...waf.settings, Rules: waf.settings.Rules.map((rule) => ({ ...rule, Statement: not(is(T)) })) });

  describe.each(inexact)("that matches %s", (_, match) => {
    test.each(["origin-token", "*"])("is made exact, when it is listed as %s", async (rule) => {
      const context = site([ours(not(match))]);
      context.name(rule);
      await follow(context, WHOLE, () => makeExact(context));
    });

    test("is made exact and listed, when it is not listed", async () => {
      const context = site([ours(not(match))], { gates: [{ type }, { type: "alb-rule" }] });
      context.configure({ gates: context.site.config.gates.slice(1) });
      await follow(context, WHOLE, (finding) => {
        makeExact(context);
        context.list(finding);
      });
    });
  });

  test.each([
    ["compares the header twice", [ours(not(or(and(pathStarts("/"), is(T)), and(pathStarts("/api"), is(T)))))]],
    ["has the token in a scope-down statement", [ours(rateLimit(not(is(T))))]],
    ["keeps CloudFront from one path", [ours(and(is(T), pathStarts("/admin"))), wafRule("lock", 6, not(is(T)))]],
    [
      "lets strangers reach one path",
      [ours(and(not(is(T)), pathStarts("/health")), "Allow"), wafRule("lock", 6, not(is(T)))],
    ],
    type === "waf-web-acl"
      ? ["has another name", [wafRule("lock", 1, not(is(T)))]]
      : ["allows the token", [ours(is(T), "Allow"), wafRule("rest", 6, pathStarts("/"))]],
  ])('that %s is listed as "*"', async (shape, rules) => {
    const context = site(rules);
    // That one is as deep as Terraform reads already, which is another message with a remedy of its own.
    const remaining = shape === "compares the header twice" ? Array(2).fill({ code: "too-deep-for-terraform" }) : [];
    await follow(context, /Set "rule" to "\*"/, () => context.name("*"), ROTATE, remaining);
  });
});

describe("a web ACL", () => {
  const acl = (rules, change) => {
    const context = untidy({ gates: [{ type: "waf-web-acl" }] });
    context.setRules(rules, change);
    return { ...context, replace: (more) => context.waf.replace({ ...context.waf.settings, ...more }) };
  };

  test("that has lost its rule gets it back", async () => {
    const context = acl([]);
    await follow(context, /restore the match, with each value that CloudFront sends/, () =>
      context.replace({ Rules: [tokenRule([T], "Block")] }),
    );
  });

  test("that checks another header has headerName corrected", async () => {
    const context = acl([tokenRule([T], "Block")]);
    context.configure({ headerName: "x-other", distributions: [{ id: "EDGE1", originIds: ["alb-1"] }] });
    await follow(context, /correct "headerName"/, () => context.configure({ headerName: HEADER }));
  });

  test.each([
    ["Allow", /rules allow whoever else must get in, make the web ACL's default action Block/],
    ["Count", /earlier rules allow whoever else must get in, make it block what lacks the token/],
  ])("that admits anyone by %s is closed, and its other caller still gets in", async (action, words) => {
    const context = acl([tokenRule([T], action)]);
    const { site, simulator, replace } = context;
    const webhook = wafRule("webhook", 0, pathStarts("/hook"), "Allow");
    const close = () => {
      const lock = tokenRule(site.gates[0].tokens(), action === "Allow" ? "Allow" : "Block");
      replace({ Rules: [webhook, lock], DefaultAction: action === "Allow" ? { Block: {} } : { Allow: {} } });
    };
    await follow(context, words, close, EMERGENCY);
    expect(simulator.traffic.direct(site.gates[0].loadBalancer, { path: "/hook" })).toEqual(Array(4).fill("served"));
  });
});

test("a rule group with no room is replaced", async () => {
  const context = untidy({ gates: [{ type: "waf-rule-group" }] });
  const { site, simulator, waf, configure } = context;
  waf.capacity = 3;
  await follow(context, /Add a rule group with more capacity and the same rule.*then take this one out/, () => {
    const larger = simulator.waf.create("RuleGroup", "larger", { Rules: waf.settings.Rules, ...visibility("larger") });
    const acl = simulator.waf.entities.get(site.gates[0].loadBalancer.webAclArn);
    const refer = (...groups) =>
      acl.replace({
        ...acl.settings,
        Rules: groups.map(({ arn }, index) => ({
          ...wafRule(`g${index}`, index, { RuleGroupReferenceStatement: { ARN: arn } }),
          Action: undefined,
        })),
      });
    refer(waf, larger);
    refer(larger);
    configure({ gates: [{ type: "waf-rule-group", arn: larger.arn }] });
    // The old group is in no web ACL now, and is the operator's to delete.
    waf.deletedAt = simulator.clock.now();
  });
});

describe("a listener rule", () => {
  const withRule = (listedAs, conditions) => {
    const context = untidy({ gates: [{ type: "alb-listener" }] });
    const rule = context.addRule("/app", conditions);
    const named = (arn) => ({ type: "alb-rule", arn });
    const main = named(context.site.gates[0].arn);
    const gates = {
      "by name": [main, named(rule.arn)],
      "by its listener": context.site.config.gates,
      "not at all": [main],
    }[listedAs];
    context.configure({ gates });
    return { ...context, rule, named };
  };
  const WAYS = ["by name", "by its listener", "not at all"];
  const regex = { Field: "http-header", HttpHeaderConfig: { HttpHeaderName: HEADER, RegexValues: [`^${T}$`] } };

  test.each([
    ...WAYS.map((way) => ["a regular expression", way, [regex], /exact match of each whole value/]),
    ...WAYS.map((way) => [
      "two conditions on the header",
      way,
      [headerIn(["*"]), headerIn([T])],
      /Keep only one that has the whole token/,
    ]),
    ...WAYS.slice(1).map((way) => [
      "a prefix of the token",
      way,
      [headerIn(["first0*"])],
      /exact match of each whole value/,
    ]),
  ])("with %s, listed %s, is made exact", async (_, way, conditions, words) => {
    const context = withRule(way, conditions);
    await follow(context, words, (finding) => {
      context.rule.modify({ Conditions: [pathIn("/app"), headerIn([T])] });
      if (way === "not at all") context.list(finding);
    });
  });

  test.each(WAYS.slice(0, 2))("with no room, listed %s, is split", async (way) => {
    const context = withRule(way, []);
    const { site, rule, named, addRule, configure, atOnce } = context;
    atOnce(() => rule.modify({ Conditions: [pathIn("/app", "/b", "/c", "/d"), headerIn([T])] }));
    site.gates[0].loadBalancer.paths.set("/d", rule);
    await follow(
      context,
      /First add a rule with the same action and token.*make that a gate; then take those values out/,
      () => {
        const added = addRule("/d", undefined, { isOurs: false, actions: rule.settings.Actions });
        if (way === "by name") configure({ gates: [...site.config.gates, named(added.arn)] });
        rule.modify({ Conditions: [pathIn("/app", "/b", "/c"), headerIn([T])] });
      },
    );
  });

  test("C4: that a controller owns gives way to a WAF gate", async () => {
    const context = untidy({ gates: [{ type: "alb-rule" }] });
    const { site, simulator, clock, configure, finish } = context;
    const [gate] = site.gates;
    gate.loadBalancer.tags = { "ingress.k8s.aws/stack": "shop" };
    let manifest = [T];
    const reconcileIngress = () => {
      gate.set(manifest);
      clock.at(clock.now() + 20 * MINUTE, reconcileIngress);
    };
    reconcileIngress();
    await follow(
      context,
      /Have a WAF rule group of ours guard.*Once that blocks, take this rule out of "gates".*then take the token out of its manifest/,
      async () => {
        const group = createGate(
          simulator,
          { type: "waf-rule-group", startsAs: "count" },
          "spare",
          { account: "111122223333", region: "us-east-1" },
          T,
        );
        gate.loadBalancer.webAclArn = group.loadBalancer.webAclArn;
        configure({ gates: [gate.config, group.config] });
        await finish();
        expect(group.counts()).toBe(false);
        configure({ gates: [group.config] });
        expect((await finish()).findings).toMatchObject([{ code: "unlisted-check" }]);
        manifest = [];
        await clock.advance(30 * MINUTE);
      },
    );
  });

  test("A5: that serves a second site by its token alone gets a path of its own", async () => {
    const context = untidy({ gates: [{ type: "alb-listener" }], distributions: 2 });
    const { site, atOnce, configure } = context;
    const { loadBalancer } = site.gates[0];
    const second = loadBalancer.addRule({ Conditions: [headerIn(["second0site"])], Actions: forwardTo("second") });
    atOnce(() => site.send(site.distributions[1], "second0site"));
    configure({ gates: site.config.gates });
    const forHost = (host, token) => [
      { Field: "host-header", HostHeaderConfig: { Values: [host] } },
      headerIn([token]),
    ];
    await follow(context, /give each its own host or path/, () => {
      loadBalancer.rules[0].modify({ Conditions: forHost("edge1.example.com", T) });
      second.modify({ Conditions: forHost("edge2.example.com", "second0site") });
    });
  });
});

describe("a distribution", () => {
  const vendor = { id: 'vendor "x"', domain: "api.vendor.example", headers: { [HEADER]: "the0vendors0own" } };

  test.each(["is not listed", "has an origin outside originIds"])(
    "that %s is added, and its third party keeps its value",
    async (shape) => {
      const context = untidy({ gates: [{ type: "alb-rule" }, { type: "waf-rule-group" }] });
      const { site, atOnce, configure, list } = context;
      const distribution = shape === "is not listed" ? site.addDistribution("PREVIEW", T) : site.distributions[0];
      const settings = site.settingsFor(distribution.id, T);
      atOnce(() => distribution.apply({ ...settings, origins: [...settings.origins, vendor] }));
      if (shape !== "is not listed") configure({ distributions: [{ id: "EDGE1", originIds: ["alb-1"] }] });
      await follow(context, /Remove its header only if no gate guards that origin. Add it/, list);
      expect(distribution.config.origins.at(-1).headers).toEqual(vendor.headers);
    },
  );

  test("whose origin has no gate loses its header", async () => {
    const context = untidy();
    const origins = (headers) => ({ origins: [{ id: "o", domain: "elsewhere.example", headers }] });
    const other = context.simulator.cloudFront.create("OTHER", origins({ [HEADER]: T }));
    await follow(context, /Remove its header only if/, () => other.apply(origins({})));
  });

  test.each([
    ["a wrong origin", { originIds: ["alb"] }, /Correct its "originIds"/, {}],
    ["no header yet", {}, /Set its "originIds" to those that should/, { sendsHeader: false }],
  ])("with %s gets its originIds", async (_, keys, words, spec) => {
    const context = untidy({
      gates: [{ type: "waf-rule-group", startsAs: spec.sendsHeader === false ? "count" : "block" }],
      ...spec,
    });
    context.configure({ distributions: [{ id: "EDGE1", ...keys }] });
    await follow(context, words, () => context.configure({ distributions: [{ id: "EDGE1", originIds: ["alb-1"] }] }));
  });

  test("need not be looked for when all are configured", async () => {
    const context = untidy();
    context.failAlways(/ListDistributions/);
    await follow(
      context,
      /if every distribution that sends the token is configured, set "discoverDistributions" to false/,
      () => context.configure({ discoverDistributions: false }),
    );
  });
});

test("what is gone is taken out of the configuration", async () => {
  const context = untidy({ distributions: 2, gates: [{ type: "waf-rule-group" }, { type: "waf-web-acl" }] });
  const { site, invoke, configure } = context;
  await invoke(RECONCILE);
  site.gates[1].delete();
  site.distributions[1].delete();
  site.distributions[0].apply({
    ...site.settingsFor("EDGE1", T),
    origins: site.settingsFor("EDGE1", T).origins.slice(0, 1),
  });
  await follow(context, /Take it out of "gates".*\n.*Take it out of "distributions"/, () =>
    configure({ gates: site.config.gates.slice(0, 1), distributions: [{ id: "EDGE1" }] }),
  );
});

test("gates with no token in common are given one", async () => {
  const context = untidy({
    distributions: 2,
    gates: [{ type: "alb-rule", hosts: 3 }, { type: "alb-rule" }, { type: "alb-rule" }],
  });
  const { site, atOnce } = context;
  atOnce(() => {
    site.gates[0].set(["one", "two"]);
    for (const [index, token] of ["one", "two"].entries()) {
      site.gates[index + 1].set([token, T]);
      const { origins, aliases } = site.settingsFor(`EDGE${index + 1}`, token);
      site.distributions[index].apply({ aliases, origins: [origins[0], origins[index + 1]] });
    }
  });
  await follow(context, /Add one of that gate's tokens to each other gate, and remove none/, () =>
    site.gates[2].set([...site.gates[2].tokens(), "one"]),
  );
});

describe("the secret", () => {
  const named = (context, text) => {
    context.site.secret = context.simulator.secretsManager.create("named");
    if (text) context.site.secret.put(text);
    context.configure({ secretId: "named" });
  };

  test("C6: that is an SSM parameter is copied to Secrets Manager", async () => {
    const context = untidy();
    context.configure({ secretId: "arn:aws:ssm:us-east-1:111122223333:parameter/origin/token" });
    await follow(context, /Store the parameter's value in a new secret/, () => named(context, T));
  });

  test("that is empty is given a first token, while CloudFront sends another", async () => {
    const context = untidy();
    named(context);
    await follow(context, /send \{"action":"init"\}/, () => context.invoke({ action: "init" }));
  });

  test.each(["two\nlines", "naïve", "a".repeat(201)])("that holds %j is given the value in use", async (text) => {
    const context = untidy();
    named(context, text);
    await follow(context, /Store the value that CloudFront sends as AWSCURRENT/, () => context.site.secret.put(T));
  });

  test.each([
    [JSON.stringify({ token: T }), undefined, /Set secretKey to the token's key/, "token"],
    [T, "token", /remove secretKey/, undefined],
  ])("that holds %s gets the right secretKey", async (text, wrong, words, right) => {
    const context = untidy();
    named(context, text);
    context.site.spec.secretKey = right;
    context.configure({ secretKey: wrong });
    await follow(context, words, () => context.configure({ secretKey: right }));
  });
});

test("a check that only a probe finds is added to the gates, after a rollback", async () => {
  const probes = [{ type: "site", url: "https://edge1.example.com/" }];
  const context = untidy({
    gates: [{ type: "alb-rule" }, { type: "alb-rule" }],
    config: { probes, discoverChecks: false },
  });
  const { site, finish, configure } = context;
  const { gates } = site.config;
  configure({ gates: gates.slice(1) });
  await finish(ROTATE);
  const refusals = await context.fromNow();
  expect((await told(finish, RECONCILE)).text).toMatch(/add it to "gates", and rotate again/);
  configure({ gates });
  expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [] });
  expect([site.admits(T), refusals()]).toEqual([false, []]);
});

test("a damaged journal is deleted in mid-rotation", async () => {
  const context = untidy();
  await context.runFor(100, ROTATE);
  const { items } = context.simulator.dynamoDb;
  items.set("rotate#journal", { ...items.get("rotate#journal"), json: { S: "{" } });
  await follow(context, /Delete the item/, () => items.delete("rotate#journal"));
});
