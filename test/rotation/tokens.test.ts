import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Redactor } from "../../lib/base/redactor.ts";
import { fitsGlob, globsOverlap } from "../../lib/rotation/observe/gates/glob.ts";
import { ApiError } from "../../lib/simulator/api.ts";
import { codesOf, EMERGENCY, RECONCILE, ROTATE } from "./harness.ts";
import { lowered, not, untidy, wafRule } from "./shapes.ts";

const TOKENS = {
  punctuation: 'a*B"c\\d<e&f?' + "0123456789!#$%'()+,-",
  "a leading brace": '{k:"|}~[]^_`=>@;/.Zz9',
  "mixed case": "AbCdEfGhIjKlMnOpQrStUvWxYz012345",
  "16 characters": "k3Jx9QpL2mZr7VtB",
  "five digits": "11122",
  spaces: "correct horse battery",
};
const WAF = [{ type: "waf-rule-group" }, { type: "waf-web-acl", everyPlace: true }];
const ALL = [...WAF, { type: "alb-rule" }, { type: "alb-listener" }];

describe.each(Object.entries(TOKENS))("C5: a token of %s", (_, token) => {
  test.each([ROTATE, EMERGENCY].flatMap((event) => [WAF, ALL].map((gates) => [event, gates.length, gates])))(
    "is rotated away by %o from %i gates",
    async (event, _count, gates) => {
      const { site, invoke, finish, expectOneToken, refusals } = untidy({ token, gates });
      expect(await invoke(RECONCILE)).toMatchObject({ status: "done", findings: [], steps: [] });
      expect(await finish(event)).toMatchObject({ status: "done", findings: [] });
      expect([expectOneToken(), site.admits(token), refusals()]).toEqual([
        expect.stringMatching(/^[a-z0-9]{25}$/),
        false,
        [],
      ]);
    },
  );

  test("is found in a check that is not listed, whose ARN is shown whole", async () => {
    const { site, simulator, configure, finish } = untidy({ token, gates: ALL });
    configure({ gates: site.config.gates.slice(0, 3) });
    expect((await finish(ROTATE)).findings).toMatchObject([{ resource: site.gates[3].arn }]);
    expect(simulator.logs.join()).toContain(site.gates[3].arn);
  });

  test.each(["wafv2:UpdateWebACL", "elasticloadbalancing:ModifyRule"])(
    "G5: is masked when %s quotes it",
    async (action) => {
      const { simulator, gateway, invoke } = untidy({ token, gates: ALL });
      gateway.intercept((call) => {
        const quoted = `${call.request.body} ${JSON.stringify(token)} ${encodeURIComponent(token)}`;
        return call.action === action ? { fail: new ApiError("ValidationError", quoted) } : undefined;
      });
      const { message } = await invoke(ROTATE).catch((error) => error);
      const shown = [message, ...simulator.logs].join(" ").replaceAll("111122223333", "");
      for (const piece of [...token.match(/[a-z0-9]{3,}/gi), Buffer.from(token).toString("base64").slice(0, 7)].filter(
        ({ length }) => length > 4,
      ))
        expect(shown).not.toContain(piece);
      expect(message).toContain("[masked]");
    },
  );
});

test.each([
  ["in the secret", false],
  ["only on CloudFront, at adoption", true],
])("a token with capitals that WAF has in lower case stays until it is no longer sent (%s)", async (_, isAdoption) => {
  const token = TOKENS["mixed case"];
  const { site, simulator, setRules, configure, runFor, finish, refusals } = untidy({
    token,
    gates: [{ type: "waf-web-acl" }],
  });
  setRules([wafRule("origin-token", 1, not(lowered(token)))]);
  if (isAdoption) {
    site.secret = simulator.secretsManager.create("new");
    site.secret.put("brandnew");
    configure({ secretId: "new" });
  }
  await runFor(100, isAdoption ? RECONCILE : ROTATE);
  expect(await finish(EMERGENCY)).toMatchObject({ status: "done", findings: [] });
  expect([site.admits(token), refusals()]).toEqual([false, []]);
});

test("a value with a wildcard is rolled out where only WAF checks it", async () => {
  const { site, finish, expectOneToken, refusals } = untidy({ gates: WAF });
  site.secret.put(TOKENS.punctuation);
  await finish();
  expect([expectOneToken(), refusals()]).toEqual([TOKENS.punctuation, []]);
});

test.each([TOKENS.punctuation, TOKENS.spaces, "a".repeat(129)])(
  "%s is never added to a listener rule, and the rotation that the error asks for ends it",
  async (value) => {
    const { site, invoke, finish, writes, expectOneToken, refusals } = untidy();
    await invoke(RECONCILE);
    site.secret.put(value);
    await expect(invoke(RECONCILE)).rejects.toThrow(/cannot be given the token.*Run "originlock rotate"/);
    expect(writes()).toEqual([]);
    expect(await finish(ROTATE)).toMatchObject({ status: "done", findings: [] });
    expect([expectOneToken() === value, refusals()]).toEqual([false, []]);
    expect(site.gates[2].history.versions.flatMap((_, at) => site.gates[2].tokens(at))).not.toContain(value);
  },
);

test("G6: a token that is nearly all wildcard is an open gate", async () => {
  const { invoke } = untidy({ token: "a*", gates: [{ type: "alb-rule" }] });
  expect(codesOf(await invoke(RECONCILE))).toEqual(["gate-open"]);
});

test("any printable token is masked in each form that AWS may quote it in", () => {
  const inXml = (text) => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
  const twice = (text) => JSON.stringify(JSON.stringify(text)).slice(3, -3);
  const inForm = (text) => new URLSearchParams({ "": text }).toString().slice(1);
  fc.assert(
    fc.property(fc.string({ minLength: 10, maxLength: 40 }), (token) => {
      const redactor = new Redactor();
      redactor.add(token);
      for (const form of [String, inXml, twice, inForm])
        expect(redactor.mask(`é${form(token)}é`)).toMatch(/^é\[masked\].{0,6}é$/);
    }),
    { seed: 1, numRuns: 200 },
  );
});

test("two patterns overlap if some text fits both", () => {
  const word = (letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 3 });
  const texts = [""];
  for (const text of texts) if (text.length < 6) texts.push(`${text}a`, `${text}b`);
  const fits = (glob, text) => new RegExp(`^${glob.replaceAll("*", ".*").replaceAll("?", ".")}$`).test(text);
  fc.assert(
    fc.property(word("ab*?"), word("ab*?"), (one, other) => {
      expect(globsOverlap(one, other)).toBe(texts.some((text) => fits(one, text) && fits(other, text)));
      expect(texts.filter((text) => fitsGlob(one, text))).toEqual(texts.filter((text) => fits(one, text)));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("a listener rule is left alone once CloudFront stops sending the token in another case", async () => {
  const token = TOKENS["mixed case"];
  const { site, atOnce, finish, refusals } = untidy({ token, gates: [{ type: "alb-rule" }] });
  atOnce(() => site.send(site.distributions[0], token.toLowerCase()));
  expect([(await finish()).status, site.gates[0].tokens(), refusals().length]).toEqual(["done", [token], 0]);
  expect([(await finish(ROTATE)).status, refusals().length]).toEqual(["done", 0]);
});
