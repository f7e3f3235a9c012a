import { describe, expect, test } from "vitest";
import { createVerifier } from "../../lib/verify/index.ts";
import { HEADER, itemOf, NEW, OLD, setUp } from "./harness.ts";

const DOWN = new Error("connect ETIMEDOUT");
const many = (count, ask) => Promise.all(Array.from({ length: count }, (_, index) => ask(index)));

describe("a copy", () => {
  test("is read once for all callers, and serves for its age and no longer", async () => {
    const { table, ask, pass } = setUp();
    expect(new Set(await many(50, () => ask(OLD)))).toEqual(new Set([true]));
    table.json = itemOf([NEW]);
    pass(30);
    expect([await ask(OLD), table.reads]).toEqual([true, 1]);
    pass(0.001);
    expect([await ask(OLD), table.reads]).toEqual([false, 2]);
  });

  test("is not trusted after the clock was put back", async () => {
    const { table, ask, pass } = setUp();
    await ask(OLD);
    table.json = itemOf([NEW]);
    pass(-3600);
    expect(await ask(OLD)).toBe(false);
  });

  test.each([
    [3600, OLD, false],
    [10, NEW, true],
  ])("that was on its way through a freeze of %i s decides nothing", async (seconds, token, answer) => {
    const { table, ask, pass, hang } = setUp();
    await ask(OLD);
    const thaw = hang();
    ask("junk");
    table.json = itemOf([NEW]);
    pass(seconds);
    const asked = ask(token);
    thaw();
    expect(await asked).toBe(answer);
  });
});

describe("an unknown token", () => {
  test("causes one reload before it is refused", async () => {
    const { table, ask } = setUp();
    await ask(OLD);
    table.json = itemOf([OLD, NEW]);
    expect(new Set(await many(50, () => ask(NEW)))).toEqual(new Set([true]));
    expect(table.reads).toBe(2);
  });

  test.each([
    ["a whole item", itemOf([OLD]), false],
    ["no item", null, 503],
    ["a damaged item", "{", 503],
    ["no table", DOWN, 503],
  ])("costs one read a second in a flood, with %s", async (_, json, answer) => {
    const { table, ask, pass } = setUp(json);
    for (let tick = 0; tick < 100; tick++) {
      expect(new Set(await many(10, (index) => ask(`guess${tick}${index}`)))).toEqual(new Set([answer]));
      pass(0.1);
    }
    expect(table.reads).toBe(10);
  });
});

describe("bad input", () => {
  test.each([
    ["no header", {}],
    ["no headers at all", undefined],
    ["null", null],
    ["text in place of headers", OLD],
    ["the token with a null byte after it", { [HEADER]: `${OLD}\0` }],
    ["an empty value", { [HEADER]: "" }],
    ["a repeat, as a list", { [HEADER]: [OLD, OLD] }],
    ["a repeat, as Node joins it", { [HEADER]: `${OLD}, ${OLD}` }],
    ["a repeat in another case", { [HEADER]: OLD, "X-Origin-Token": OLD }],
    [
      "a repeat in Fetch's headers",
      new Headers([
        [HEADER, OLD],
        [HEADER, OLD],
      ]),
    ],
    ["a huge value", { [HEADER]: OLD.repeat(1e6) }],
    ["bytes that are not text", { [HEADER]: "\xff\xfe\x00" }],
    ["half a surrogate pair", { [HEADER]: "\ud800" }],
    ["a Buffer", { [HEADER]: Buffer.from(OLD) }],
    ["a number", { [HEADER]: 7 }],
    ["an inherited header", Object.create({ [HEADER]: OLD })],
  ])("%s is refused with no read", async (_, headers) => {
    const { table, verifier, ask, pass } = setUp();
    await ask(OLD);
    pass(5);
    expect([await verifier.accepts(headers), table.reads]).toEqual([false, 1]);
  });

  test("the name may be in any case, and the token in only its own", async () => {
    const { verifier, ask } = setUp();
    for (const headers of [{ "X-ORIGIN-TOKEN": OLD }, { [HEADER]: [OLD] }, new Headers({ [HEADER]: OLD })])
      expect(await verifier.accepts(headers)).toBe(true);
    for (const near of [OLD.toUpperCase(), OLD.slice(0, -1), `${OLD}x`, JSON.parse(itemOf([OLD])).sha256[0]])
      expect(await ask(near)).toBe(false);
  });
});

describe("without the table", () => {
  test("the last copy serves for the grace, an unknown token is an error, and it recovers", async () => {
    const { table, ask, pass, logs } = setUp();
    await ask(OLD);
    table.json = DOWN;
    expect([await ask(NEW), await ask(OLD), await ask(undefined)]).toEqual([503, true, false]);
    pass(30 + 900);
    expect([await ask(OLD), await ask(NEW)]).toEqual([true, 503]);
    pass(1);
    expect(await ask(OLD)).toBe(503);
    table.json = itemOf([NEW]);
    pass(1);
    expect([await ask(OLD), await ask(NEW)]).toEqual([false, true]);
    expect(logs.map(({ originlock }) => originlock)).toEqual(["read-failed", "read-failed"]);
    expect(logs[0].message).toMatch(/verifier#app of table originlock .*ETIMEDOUT.*dynamodb:GetItem/);
  });

  test("only the request that tries again waits for it", async () => {
    const { table, ask, pass, hang } = setUp();
    await ask(OLD);
    table.json = DOWN;
    pass(31);
    await ask(OLD);
    pass(1);
    const release = hang();
    const trying = ask(OLD);
    expect(await ask(OLD)).toBe(true);
    release();
    expect([await trying, table.reads]).toEqual([true, 3]);
  });
});

test.each([
  ["missing", null],
  ...["", "{", "null", "[]", '"count"', itemOf([OLD], { format: 0 }), itemOf([OLD], { format: "1" })].map((json) => [
    "damaged",
    json,
  ]),
  ...[
    { mode: "off" },
    { mode: undefined },
    { headerName: "" },
    { maxAgeSeconds: "30" },
    { maxAgeSeconds: -1 },
    { sha256: "*" },
    { sha256: ["ab"] },
  ].map((change) => ["damaged", itemOf([OLD], { mode: "count", ...change })]),
  ["of a later format", itemOf([OLD], { format: 2, mode: "count" })],
])("an item that is %s is an error, and ends even a counting copy: %s", async (state, json) => {
  const { table, verifier, ask, pass } = setUp(itemOf([OLD], { mode: "count" }));
  await ask(OLD);
  table.json = json;
  pass(31);
  await expect(verifier.accepts({ [HEADER]: OLD })).rejects.toThrow(`is ${state}.`);
  table.json = DOWN;
  pass(1);
  expect([await ask(OLD), await ask(undefined)]).toEqual([503, 503]);
});

test("in count mode it admits all, and logs the count once a minute without any value", async () => {
  const { verifier, ask, pass, logs } = setUp(itemOf([OLD], { mode: "count" }));
  expect([await ask(OLD), await ask(NEW), await ask(undefined)]).toEqual([true, true, true]);
  pass(60);
  await ask(NEW);
  expect(verifier.counts).toEqual({ admitted: 1, counted: 3, refused: 0, failed: 0 });
  expect(logs).toMatchObject([1, 3].map((counted) => ({ originlock: "counted", verifier: "app", counted })));
  expect(JSON.stringify(logs)).not.toMatch(/0token/);
});

test("a logger that throws decides nothing", async () => {
  const { ask } = setUp(itemOf([OLD], { mode: "count" }), { log: () => JSON.parse("{") });
  expect(await ask(undefined)).toBe(true);
});

test.each([
  [undefined, "table must be"],
  [{ table: undefined, name: "app" }, "variable is set"],
  [{ table: "t", name: "verifier#app" }, "name must be"],
  [{ table: "t", name: "app", exemptPaths: "/health" }, "list of whole paths"],
  [{ table: "t", name: "app", exemptPaths: ["/static/*"] }, "no query or wildcard"],
  [{ table: "t", name: "app", graceSeconds: Number.NaN }, "graceSeconds"],
  [{ table: "t", name: "app", exempt: [] }, '"exempt" is not an option'],
])("the options %j are refused at once", (options, message) => {
  expect(() => createVerifier(options)).toThrow(message);
});
