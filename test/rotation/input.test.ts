import { describe, expect, test } from "vitest";
import { LIMITS, parseRotationConfig } from "../../lib/rotation/config.ts";
import { parseRotationEvent } from "../../lib/rotation/event.ts";
import { tokenIn, withToken } from "../../lib/rotation/observe/secret/secret-value.ts";
import { RECONCILE, ROTATE, setUp } from "./harness.ts";

const rule = { type: "alb-rule", arn: "arn:aws:elasticloadbalancing:eu-west-1:111122223333:listener-rule/app/a/1/2/3" };
const group = { type: "waf-rule-group", arn: "arn:aws:wafv2:eu-west-1:111122223333:regional/rulegroup/a/1" };
const minimal = { secretId: "s", distributions: [{ id: "E1" }], gates: [rule] };

describe("the configuration", () => {
  test("has the documented defaults", () => {
    expect(parseRotationConfig({ ...minimal, gates: [group], timing: { drainSeconds: 0.5 } })).toEqual({
      ...minimal,
      headerName: "x-origin-token",
      gates: [{ ...group, rule: "origin-token", mode: "block" }],
      discoverDistributions: true,
      discoverChecks: true,
      probes: [],
      timing: { settleSeconds: 75, drainSeconds: 0.5, overlapSeconds: 3600, pollSeconds: 10, leaseSeconds: 60 },
    });
  });

  test.each([
    [{ secretId: undefined }, /secretId must be/],
    [{ headername: "x" }, /headername is not a known key: did you mean "headerName"/],
    [{ timing: { settle: 1 } }, /timing\.settle is not a known key.*settleSeconds/],
    [{ timing: { drainSeconds: -1 } }, /timing\.drainSeconds must be a number of seconds/],
    [{ timing: { pollSeconds: "10" } }, /timing\.pollSeconds must be a number/],
    [{ timing: [] }, /timing must be an object/],
    [{ headerName: "Host" }, /headerName is a header that CloudFront cannot add/],
    [{ headerName: "x-token\r\nevil: 1" }, /headerName must be a header name/],
    [{ headerName: "x".repeat(41) }, /at most 40 characters/],
    [
      { secretId: "arn:aws:ssm:eu-west-1:111122223333:parameter/token" },
      /SSM parameter.*Store the parameter's value in a new secret/,
    ],
    [
      { gates: [{ ...rule, type: "alb-listener" }] },
      /gates\[0\]\.arn must be the ARN of an application load balancer's listener/,
    ],
    [{ gates: [{ ...group, rule: "origin-*" }] }, /gates\[0\]\.rule must be the name.*or "\*"/],
    [{ gates: [] }, /gates must list at least 1/],
    [{ gates: [rule, rule] }, /gates lists arn:.* twice/],
    [{ gates: [{ ...rule, type: "alb" }] }, /gates\[0\]\.type must be.*"alb-rule"/],
    [{ gates: [{ ...rule, mode: "count" }] }, /gates\[0\]\.mode is not a known key/],
    [{ gates: [{ ...group, mode: "allow" }] }, /gates\[0\]\.mode must be "block" or "count"/],
    [{ gates: [{ ...group, type: "waf-web-acl" }] }, /gates\[0\]\.arn must be the ARN of a regional web ACL/],
    [{ distributions: [{ id: "d111.cloudfront.net" }] }, /distributions\[0\]\.id must be a distribution's id/],
    [{ distributions: [{ id: "E1", roleArn: "admin" }] }, /roleArn must be a role's ARN/],
    [
      { distributions: Array.from({ length: LIMITS.distributions + 1 }, (_, index) => ({ id: `E${index}` })) },
      /at most 250/,
    ],
    [{ probes: [{ type: "origin", url: "http://alb.example.com/" }] }, /probes\[0\]\.url must be an https/],
    [{ probes: [{ type: "origin", url: "http://127.0.0.1.example.com/" }] }, /probes\[0\]\.url must be an https/],
  ])("names the key and the remedy for case %#", (change, message) => {
    expect(() => parseRotationConfig({ ...minimal, ...change })).toThrow(message);
  });

  test("is checked before any write, and ORIGINLOCK_CONFIG takes the table's place", async () => {
    const { site, simulator, gateway, invoke } = setUp();
    site.rotate.env.ORIGINLOCK_CONFIG = '{"secretId": }';
    await expect(invoke(ROTATE)).rejects.toThrow(/ORIGINLOCK_CONFIG is not valid JSON/);
    site.rotate.env.ORIGINLOCK_CONFIG = JSON.stringify({ ...site.config, extra: 1 });
    await expect(invoke(ROTATE)).rejects.toThrow(/extra is not a known key/);
    expect(gateway.calls).toEqual([]);
    simulator.dynamoDb.items.clear();
    site.rotate.env.ORIGINLOCK_CONFIG = JSON.stringify(site.config);
    expect((await invoke(RECONCILE)).status).toBe("done");
    site.rotate.env.ORIGINLOCK_CONFIG = "";
    await expect(invoke(RECONCILE)).rejects.toThrow(/has no item rotate#config/);
    site.rotate.env.ORIGINLOCK_TABLE = "";
    await expect(invoke(RECONCILE)).rejects.toThrow(/ORIGINLOCK_TABLE is not set/);
  });
});

describe("an event", () => {
  test.each(
    [{}, null, "rotate", [], { action: "rotat" }, { source: "aws.events", "detail-type": "Other" }].map((one) => [one]),
  )("such as %j is an error that lists the valid ones", (event) =>
    expect(() => parseRotationEvent(event)).toThrow(
      /rotate, init, reconcile, status, rollback, pause, resume.*createSecret/,
    ),
  );

  test.each([
    [{ action: "rotate", emergancy: true }, /did you mean "emergency"/],
    [{ action: "rotate", emergency: "false" }, /emergency must be true or false/],
    [{ action: "rotate", dryrun: true }, /did you mean "dryRun"/],
    [{ action: "rotate", cutTraffic: true }, /needs "emergency": true/],
    [{ action: "rotate", requestId: "a\nb" }, /requestId must be text/],
    [{ action: "reconcile", emergency: true }, /emergency is not a known key/],
    [{ Step: "create_secret", SecretId: "s", ClientRequestToken: "v".repeat(32) }, /Step must be one of/],
    [{ Step: "createSecret", SecretId: "s" }, /ClientRequestToken is missing/],
  ])("%j is refused with the key at fault", (event, message) => {
    expect(() => parseRotationEvent(event)).toThrow(message);
  });
});

describe("a secret's text", () => {
  const plain = { secretId: "s" };
  const keyed = { secretId: "s", secretKey: "K" };

  test.each([
    ["\uFEFFabc\n", plain, "abc"],
    ["12345", plain, "12345"],
    ['{a*B"c:d?', plain, '{a*B"c:d?'],
    ['{"HEADERVALUE":"abc"}', plain, "abc"],
    ['{"K":" abc ","HEADERVALUE":"other"}', keyed, "abc"],
  ])("%j gives its token", (text, config, token) => expect(tokenIn(text, config)).toBe(token));

  test.each([
    ['{"token":"abc"}', plain, /Set secretKey/],
    ['{"K":"abc"', keyed, /not valid JSON/],
    ["abc", keyed, /not JSON, but secretKey is set/],
    ['{"K":5}', keyed, /no text at "K"/],
    [" \n", plain, /empty/],
    ["naïve", plain, /printable ASCII/],
    ["a".repeat(201), plain, /over 200/],
    ["two\nlines", plain, /line breaks/],
  ])("%j is refused", (text, config, message) => expect(() => tokenIn(text, config)).toThrow(message));

  test("changes only at the top-level key", () => {
    expect(withToken('{"n":{"K":"old"}, "K" : "old", "x":1.0}', "new", keyed)).toBe(
      '{"n":{"K":"old"}, "K" : "new", "x":1.0}',
    );
  });
});
