import { describe, expect, test } from "vitest";
import { HOUR, MINUTE, SECOND } from "../../lib/base/clock.ts";
import { ApiError } from "../../lib/simulator/api.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { HEADER, headerIs, tokenRule, visibility } from "../../lib/simulator/site-gates.ts";
import { ALB, codesOf, EMERGENCY, RECONCILE, ROTATE, setUp } from "./harness.ts";

const ACL = [{ type: "waf-web-acl" }];
const not = (Statement) => ({ NotStatement: { Statement } });
const or = (...Statements) => ({ OrStatement: { Statements } });

function withAcl(change, spec = {}) {
  const context = setUp({ gates: ACL, ...spec });
  const acl = context.simulator.waf.entities.get(context.site.gates[0].arn);
  acl.replace({ ...acl.settings, ...change(acl.settings) });
  return { ...context, acl };
}

test("R1: everything else in a web ACL survives, known to the SDK or not", async () => {
  const shield = {
    Name: "ShieldMitigationRuleGroup_1",
    Priority: 10_000_000,
    Statement: {
      RuleGroupReferenceStatement: { ARN: "arn:aws:wafv2:us-east-1:153427709519:regional/rulegroup/Shield/1" },
    },
    OverrideAction: { None: {} },
    NextYearsRuleField: [1.5, "é"],
    ...visibility("shield"),
  };
  const { site, acl, finish, expectOneToken } = withAcl(({ Rules: [managed, ours] }) => ({
    Description: "ours",
    CustomResponseBodies: { no: { ContentType: "TEXT_PLAIN", Content: "No — go away" } },
    TokenDomains: ["example.com"],
    DataProtectionConfig: {
      DataProtections: [{ Field: { FieldType: "SINGLE_HEADER", FieldKeys: [HEADER] }, Action: "HASH" }],
    },
    Rules: [
      managed,
      { ...ours, Action: { Block: { CustomResponse: { ResponseCode: 403 } } }, RuleLabels: [{ Name: "x" }] },
      shield,
    ],
  }));
  const before = JSON.stringify(acl.settings);
  await finish(ROTATE);
  const base64 = (token) => Buffer.from(token).toString("base64");
  expect(acl.settings).toEqual(JSON.parse(before.replace(base64(FIRST_TOKEN), base64(expectOneToken()))));
  expect(site.admits(FIRST_TOKEN)).toBe(false);
});

test("a distribution keeps every other byte, known to the SDK or not", async () => {
  const { site, clock, finish, expectOneToken } = setUp({ distributions: 1, gates: ALB });
  const [distribution] = site.distributions;
  const extraXml = '<NextYears kind="new"><Deep>a &amp; b 😀</Deep><Empty/></NextYears>';
  distribution.apply({ ...site.settingsFor("EDGE1", FIRST_TOKEN), comment: `$& <é> ${FIRST_TOKEN}`, extraXml });
  await clock.advance(HOUR);
  const before = distribution.config.innerXml;
  await finish(ROTATE);
  expect(distribution.config.innerXml).toBe(before.replace(`>${FIRST_TOKEN}<`, `>${expectOneToken()}<`));
});

test("R2: an empty Description is left out of the update", async () => {
  const { finish, writes, expectOneToken } = withAcl(() => ({ Description: "" }));
  await finish(ROTATE);
  expect(expectOneToken()).not.toBe(FIRST_TOKEN);
  const updates = writes().filter(({ action }) => action === "wafv2:UpdateWebACL");
  expect(updates.map(({ request }) => "Description" in JSON.parse(request.body))).toEqual([false, false]);
});

test("R3: header names match without case, and whole", async () => {
  const { site, finish, expectOneToken, refusals } = setUp({
    distributions: 1,
    config: { headerName: "X-ORIGIN-Token" },
  });
  const settings = site.settingsFor("EDGE1");
  const headers = { "X-Origin-Token-Old": FIRST_TOKEN, "X-Origin-Token": FIRST_TOKEN };
  site.distributions[0].apply({ ...settings, origins: settings.origins.map((origin) => ({ ...origin, headers })) });
  await finish(ROTATE);
  expect(site.distributions[0].config.origins[0].headers).toEqual({ ...headers, "X-Origin-Token": expectOneToken() });
  expect(refusals()).toEqual([]);
});

describe("R4", () => {
  const withOrigins = (others, originIds) => {
    const context = setUp({ distributions: 1, gates: ALB, config: { distributions: [{ id: "EDGE1", originIds }] } });
    const settings = context.site.settingsFor("EDGE1", FIRST_TOKEN);
    context.site.distributions[0].apply({ ...settings, origins: [...settings.origins, ...others] });
    return {
      ...context,
      others: () => context.site.distributions[0].config.origins.slice(1).map(({ headers }) => headers),
    };
  };

  test("R4: neither an S3 origin nor a third party's gets the token", async () => {
    const { finish, others, expectOneToken } = withOrigins([
      { id: "assets", domain: "assets.s3.amazonaws.com", headers: {} },
      { id: "vendor", domain: "api.vendor.example", headers: { "x-api-key": "theirs" } },
    ]);
    await finish(ROTATE);
    expect(expectOneToken()).not.toBe(FIRST_TOKEN);
    expect(others()).toEqual([{}, { "x-api-key": "theirs" }]);
  });

  test("R4: with originIds, a third party's header of the same name is left alone", async () => {
    const { finish, others } = withOrigins(
      [{ id: "vendor", domain: "api.vendor.example", headers: { [HEADER]: "theirs" } }],
      ["alb-1"],
    );
    expect((await finish(ROTATE)).status).toBe("done");
    expect(others()).toEqual([{ [HEADER]: "theirs" }]);
  });

  test("an origin outside originIds that sends our token holds the rotation", async () => {
    const { site, finish } = withOrigins(
      [{ id: "api", domain: "api.example.com", headers: { [HEADER]: FIRST_TOKEN } }],
      ["alb-1"],
    );
    expect(await finish(ROTATE)).toMatchObject({
      status: "held",
      findings: [{ resource: expect.stringMatching(/^EDGE1.*originIds/) }],
    });
    expect(site.admits(FIRST_TOKEN)).toBe(true);
  });

  test("an origin id that does not exist is an error that lists those that do", async () => {
    const { invoke, writes } = withOrigins([], ["alb"]);
    await expect(invoke(ROTATE)).rejects.toThrow(/no origin "alb".*"alb-1"/);
    expect(writes()).toEqual([]);
  });
});

test("R5: host and path conditions that come back in both forms are sent in one, and kept", async () => {
  const { site, finish, expectOneToken } = setUp({ gates: ALB });
  const [rule] = site.gates[0].loadBalancer.rules;
  rule.modify({
    Conditions: [...rule.settings.Conditions, { Field: "path-pattern", PathPatternConfig: { Values: ["/*"] } }],
  });
  const before = site.gates[0].surroundings();
  await finish(ROTATE);
  expect(expectOneToken()).not.toBe(FIRST_TOKEN);
  expect(site.gates[0].surroundings()).toEqual(before);
});

test("R6: only Conditions is sent, so OIDC and weights that change meanwhile survive", async () => {
  const { site, finish, before, writes } = setUp({ gates: ALB });
  const [rule] = site.gates[0].loadBalancer.rules;
  const Actions = [
    { Type: "authenticate-oidc" },
    { Type: "forward", ForwardConfig: { TargetGroups: [{ Weight: 10 }, { Weight: 90 }] } },
  ];
  before("elasticloadbalancing:ModifyRule", () => rule.modify({ Actions }));
  await finish(ROTATE);
  expect(rule.settings.Actions).toEqual(Actions);
  const fields = writes().flatMap(({ action, request }) =>
    action.endsWith("ModifyRule") ? [...new URLSearchParams(request.body).keys()] : [],
  );
  expect(new Set(fields.map((field) => field.split(".")[0]))).toEqual(
    new Set(["Action", "Version", "RuleArn", "Conditions"]),
  );
});

test.each([ROTATE, EMERGENCY])(
  "R7: a rule with no room for a second token is an error before any write (%o)",
  async (event) => {
    const { site, invoke, writes } = setUp({ gates: [{ type: "waf-rule-group" }, { type: "alb-rule", hosts: 4 }] });
    await expect(invoke(event)).rejects.toThrow(new RegExp(`${site.gates[1].arn}.*split it`));
    expect(await invoke(RECONCILE)).toMatchObject({
      status: "done",
      findings: [{ code: "no-room", level: "warning" }],
    });
    expect(writes()).toEqual([]);
  },
);

test("R8: a change between our read and our write survives, in CloudFront, WAF and the listener rule", async () => {
  const { site, simulator, gateway, finish, before, expectOneToken, refusals } = setUp({ distributions: 1 });
  const entities = site.gates.slice(0, 2).map(({ arn }) => simulator.waf.entities.get(arn));
  const describe = (entity) => entity.replace({ ...entity.settings, Description: "theirs" });
  const [rule] = site.gates[2].loadBalancer.rules;
  const path = { Field: "path-pattern", PathPatternConfig: { Values: ["/*"] } };
  before("cloudfront:UpdateDistribution", () =>
    site.distributions[0].apply({ ...site.settingsFor("EDGE1", FIRST_TOKEN), comment: "theirs" }),
  );
  before("wafv2:UpdateRuleGroup", () => describe(entities[0]));
  before("wafv2:UpdateWebACL", () => {
    describe(entities[1]);
    rule.modify({ Conditions: [...rule.settings.Conditions, path] });
  });
  await finish(ROTATE);
  expectOneToken();
  expect(site.distributions[0].config.innerXml).toContain("<Comment>theirs</Comment>");
  expect(entities.map(({ settings }) => settings.Description)).toEqual(["theirs", "theirs"]);
  expect(rule.settings.Conditions).toContainEqual(path);
  expect(gateway.calls.flatMap(({ error }) => error ?? [])).toEqual(
    expect.arrayContaining(["PreconditionFailed", "WAFOptimisticLockException"]),
  );
  expect(refusals()).toEqual([]);
});

test("R9: through a deployment of 90 minutes both tokens stay accepted, and later invocations finish", async () => {
  const { site, invoke, finish, expectOneToken, refusals } = setUp({ world: { deployment: 90 * MINUTE } });
  expect(await invoke(ROTATE)).toMatchObject({ status: "waiting", report: { stage: "switch" } });
  expect(site.gates.map((gate) => gate.tokens().length)).toEqual([2, 2, 2]);
  expect((await finish()).status).toBe("done");
  expectOneToken();
  expect(refusals()).toEqual([]);
});

test("R9: a read that says Deployed with the old token is waited out", async () => {
  const { gateway, finish, writes, expectOneToken, refusals } = setUp({ distributions: 1 });
  gateway.intercept(({ action }) => (action === "cloudfront:GetDistribution" ? { staleBy: 4 * MINUTE } : undefined));
  await finish(EMERGENCY);
  expectOneToken();
  expect(writes().filter(({ action }) => action.startsWith("cloudfront"))).toHaveLength(1);
  expect(refusals()).toEqual([]);
});

test.each([1, 3])(
  "R10: after a rotation that switched CloudFront and failed, the next ends with one token (%i hosts)",
  async (hosts) => {
    const { site, clock, finish, expectOneToken, refusals } = setUp({
      gates: [{ type: "alb-rule", hosts }, { type: "waf-rule-group" }],
    });
    site.secret.put("leftbehind", ["AWSPENDING"]);
    for (const gate of site.gates) gate.set([FIRST_TOKEN, "leftbehind"]);
    await clock.advance(MINUTE);
    site.send(site.distributions[0], "leftbehind");
    await finish(ROTATE);
    expect([FIRST_TOKEN, "leftbehind"]).not.toContain(expectOneToken());
    expect(site.tokenAt("AWSPENDING")).toBeUndefined();
    expect(refusals()).toEqual([]);
  },
);

test("R11: AWSPENDING alone, with or without a value, starts nothing", async () => {
  const { site, invoke, writes } = setUp();
  site.secret.label("AWSPENDING", "a".repeat(32));
  expect((await invoke(RECONCILE)).status).toBe("done");
  site.secret.put("pending", ["AWSPENDING"]);
  expect((await invoke(RECONCILE)).status).toBe("done");
  expect(writes()).toEqual([]);
});

test.each([false, true])(
  "R11: a value that cannot be read yet makes no second token (answer lost: %s)",
  async (loseAnswer) => {
    const { clock, gateway, finish, before, tokensMade, expectOneToken, writes } = setUp({
      gates: ALB,
      timing: { leaseSeconds: 5 },
    });
    await clock.advance(HOUR);
    gateway.intercept(({ action }) =>
      action === "secretsmanager:GetSecretValue" ? { staleBy: 20 * SECOND } : undefined,
    );
    before("secretsmanager:PutSecretValue", () => ({ loseAnswer }));
    await finish(ROTATE);
    expectOneToken();
    expect(tokensMade()).toBe(1);
    expect(writes().filter(({ action }) => action.endsWith("PutSecretValue"))).toHaveLength(loseAnswer ? 2 : 1);
  },
);

describe("R13", () => {
  test.each([false, true])(
    "R13: a distribution that is not configured holds the rotation and keeps working (staging: %s)",
    async (staging) => {
      const { site, finish, reconfigure, refusals, expectOneToken, metrics } = setUp();
      const preview = site.addDistribution("PREVIEW", FIRST_TOKEN, { staging });
      expect(await finish(ROTATE)).toMatchObject({
        status: "held",
        findings: [{ resource: "PREVIEW", message: expect.stringContaining("Add it") }],
      });
      expect(metrics().Held).toBe(1);
      site.distributions.push(preview);
      reconfigure({ distributions: site.distributions.map(({ id }) => ({ id })) });
      expect((await finish()).status).toBe("done");
      expect(expectOneToken()).not.toBe(FIRST_TOKEN);
      expect(refusals()).toEqual([]);
    },
  );

  test("R13: one on a later page of the list is found, and other people's tokens are ignored", async () => {
    const { site, simulator, finish } = setUp({ gates: ALB });
    for (let index = 0; index < 120; index++) {
      simulator.cloudFront.create(`OTHER${index}`, {
        origins: [{ id: "o", domain: "other.example", headers: { [HEADER]: "theirs" } }],
      });
    }
    site.addDistribution("PREVIEW", FIRST_TOKEN);
    expect((await finish(ROTATE)).findings.map(({ resource }) => resource)).toEqual(["PREVIEW"]);
  });

  test("R13: an emergency goes on, and names it", async () => {
    const { site, finish } = setUp();
    site.addDistribution("PREVIEW", FIRST_TOKEN);
    expect(await finish(EMERGENCY)).toMatchObject({
      status: "done",
      findings: [{ resource: "PREVIEW", level: "warning" }],
    });
    expect(site.admits(FIRST_TOKEN)).toBe(false);
  });

  test("without ListDistributions a routine rotation fails, an emergency goes on, and the opt-out never asks", async () => {
    const { site, gateway, invoke, finish, reconfigure } = setUp({ gates: ALB });
    gateway.intercept(({ action }) => (action.endsWith("ListDistributions") ? { fail: "denied" } : undefined));
    await expect(invoke(ROTATE)).rejects.toThrow(/ListDistributions.*discoverDistributions/);
    expect(codesOf(await invoke(EMERGENCY))).toEqual(["not-listed"]);
    reconfigure({ discoverDistributions: false });
    const extraXml = "<ContinuousDeploymentPolicyId>p</ContinuousDeploymentPolicyId>";
    site.distributions[0].apply({ ...site.settingsFor("EDGE1", site.tokenAt("AWSCURRENT")), extraXml });
    expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [{ code: "unseen-staging-copy" }] });
  });
});

describe("R14", () => {
  const adoption = { sendsHeader: false, gates: [{ type: "waf-rule-group", startsAs: "count" }] };

  test.each([RECONCILE, ROTATE, EMERGENCY])(
    "R14: the header is added and deployed before the gate blocks (%o)",
    async (event) => {
      const { site, finish, runFor, expectOneToken, refusals } = setUp(adoption);
      expect(codesOf(await runFor(200, event))).toEqual(["gate-open"]);
      expect(site.gates[0].counts()).toBe(true);
      await finish();
      expectOneToken();
      expect(refusals()).toEqual([]);
    },
  );

  test("R14: with no header and no originIds, the error asks for them", async () => {
    const { invoke, writes } = setUp({ ...adoption, config: { distributions: [{ id: "EDGE1" }] } });
    await expect(invoke(RECONCILE)).rejects.toThrow(/No origin of distribution EDGE1.*"originIds"/);
    expect(writes()).toEqual([]);
  });

  test("only the configuration moves a gate from block to count, and a rotation then leaves it counting", async () => {
    const { site, finish, reconfigure } = setUp({ ...adoption, gates: [{ type: "waf-rule-group" }] });
    await finish();
    expect(site.gates[0].history.versions).toHaveLength(1);
    reconfigure({ gates: [{ ...site.config.gates[0], mode: "count" }] });
    await finish(ROTATE);
    expect([site.gates[0].counts(), site.admits(undefined)]).toEqual([true, true]);
    expect(site.gates[0].tokens()).toEqual([site.tokenAt("AWSCURRENT")]);
  });
});

test.each([
  [FIRST_TOKEN, FIRST_TOKEN],
  ["SamplesPrevious", FIRST_TOKEN],
])("AWS's sample solution is taken over: a JSON secret, and Allow over %s OR %s", async (...held) => {
  const { site, acl, finish, expectOneToken, refusals } = withAcl(() => ({ Rules: [tokenRule(held, "Allow")] }), {
    gates: [{ type: "waf-web-acl", style: "allow" }],
    secretKey: "HEADERVALUE",
  });
  site.secret.put(site.secretText(held[0]), ["AWSPREVIOUS"]);
  await finish(ROTATE);
  expect(acl.settings.Rules).toEqual([tokenRule([expectOneToken()], "Allow")]);
  expect(held.some((token) => site.admits(token))).toBe(false);
  expect(JSON.parse(site.secret.valueAt("AWSCURRENT")).note).toBe("kept");
  expect(refusals()).toEqual([]);
});

test("R15: an emergency that is sent again after 60 s makes one rotation", async () => {
  const { site, clock, tokensMade, expectOneToken, refusals } = setUp();
  const both = await clock.run(
    Promise.all([site.rotate.start(EMERGENCY), clock.sleep(MINUTE).then(() => site.rotate.start(EMERGENCY))]),
  );
  await clock.advance(MINUTE);
  expect(both.map(({ status }) => status)).toEqual(["done", "done"]);
  expect(tokensMade()).toBe(1);
  expectOneToken();
  expect(refusals()).toEqual([]);
});

test("R16: writes are paced for WAF and retried for CloudFront, with no failure", async () => {
  const { simulator, gateway, finish, expectOneToken } = setUp({
    distributions: 12,
    gates: Array(8).fill({ type: "waf-rule-group" }),
  });
  simulator.cloudFront.updateLimit = { burst: 3, perSecond: 0.05 };
  expect((await finish(ROTATE)).status).toBe("done");
  expectOneToken();
  const throttled = gateway.calls.filter(({ error }) => error?.startsWith("Throttling"));
  expect(throttled.some(({ action }) => action === "cloudfront:UpdateDistribution")).toBe(true);
  expect(throttled.filter(({ action }) => action === "wafv2:UpdateRuleGroup")).toEqual([]);
});

test.each([
  "wafv2:UpdateWebACL",
  "cloudfront:UpdateDistribution",
  "elasticloadbalancing:ModifyRule",
  "secretsmanager:PutSecretValue",
])("R17: a token that %s quotes in an error is masked", async (action) => {
  const { simulator, site, gateway, invoke } = setUp();
  const quoted = [];
  gateway.intercept((call) => {
    if (call.action !== action) return undefined;
    quoted.push(...(call.request.body.match(/\b[a-z0-9]{25}\b/g) ?? []));
    return { fail: new ApiError("ValidationError", `Bad value: ${call.request.body} ${FIRST_TOKEN.toUpperCase()}`) };
  });
  const error = await invoke(ROTATE).catch((thrown) => thrown);
  const shown = JSON.stringify([error, error.message, error.stack, error.cause, simulator.logs]).toLowerCase();
  expect(error.message).toContain("[masked]");
  for (const token of [...quoted, ...Object.values(site.secret.state.values).map(({ text }) => text)]) {
    expect(shown).not.toContain(token);
    expect(shown).not.toContain(Buffer.from(token).toString("base64").toLowerCase());
  }
});

test("R18: a value set by hand is trimmed", async () => {
  const { site, finish } = setUp();
  site.secret.put(" Set<By>&Hand\r\n");
  await finish();
  expect([...site.gates.map((gate) => gate.tokens()), ...site.distributions.map((one) => site.sentBy(one))]).toEqual(
    Array(5).fill(["Set<By>&Hand"]),
  );
});

test.each([
  ["wild*card", /\* or \?/],
  ["wild?card", /\* or \?/],
  ["two words", /spaces/],
])("R18: the value %s gets an error that says why, and does not show it", async (value, reason) => {
  const { site, simulator, invoke, writes } = setUp();
  site.secret.put(value);
  await expect(invoke(RECONCILE)).rejects.toThrow(reason);
  expect(simulator.logs.join()).not.toContain(value);
  expect(writes()).toEqual([]);
});

describe("R19", () => {
  const office = { IPSetReferenceStatement: { ARN: "arn:aws:wafv2:us-east-1:111122223333:regional/ipset/office/1" } };
  const withStatement = (Statement) =>
    withAcl(() => ({ Rules: [{ ...tokenRule([FIRST_TOKEN], "Block"), Statement }] }));

  test("R19: in NOT (token OR ipset) only the token's match changes", async () => {
    const { simulator, site, acl, finish, expectOneToken, refusals } = withStatement(
      not(or(headerIs(FIRST_TOKEN), office)),
    );
    simulator.waf.addressLists.set(office.IPSetReferenceStatement.ARN, ["198.51.100.7"]);
    await finish(ROTATE);
    expect(acl.settings.Rules[0].Statement).toEqual(not(or(headerIs(expectOneToken()), office)));
    expect(simulator.traffic.direct(site.gates[0].loadBalancer, { address: "198.51.100.7" })).toContain("served");
    expect(refusals()).toEqual([]);
  });

  test.each([
    ["a token in two places", or(not(headerIs(FIRST_TOKEN)), not(or(headerIs("b"), office))), /more than one place/],
    ["a rule that blocks the token itself", headerIs(FIRST_TOKEN), /would refuse the token/],
    ["a rule that does not look at the header", not(office), /does not match the header/],
  ])("R19: %s is an error before any write", async (_, statement, reason) => {
    const { invoke, writes } = withStatement(statement);
    await expect(invoke(ROTATE)).rejects.toThrow(reason);
    expect(writes()).toEqual([]);
  });
});
