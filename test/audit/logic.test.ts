import fc from "fast-check";
import { expect, test } from "vitest";
import { acceptsValue } from "../../lib/audit/conditions.ts";
import { findText } from "../../lib/audit/logic/text.ts";
import { auditCases } from "./account.ts";
import { header, path, REFUSE, rule } from "./shapes.ts";

test("a text is found whenever some short one passes the tests, and it passes them", () => {
  const tests = fc.array(
    fc.record({
      value: fc.string({ unit: fc.constantFrom("a", "B", "*", "?"), minLength: 1, maxLength: 3 }),
      match: fc.constantFrom("exact", "prefix", "suffix", "contains", "glob"),
      transform: fc.constantFrom("none", "lower-case", "ignore-case"),
    }),
    { maxLength: 3 },
  );
  const longer = (texts) => texts.flatMap((text) => [..."aAbBc*?"].map((letter) => text + letter));
  const short = [longer([""]), longer(longer([""])), longer(longer(longer([""])))].flat();
  fc.assert(
    fc.property(tests, tests, (wanted, unwanted) => {
      const fits = (text) =>
        wanted.every((one) => acceptsValue(one, text)) && !unwanted.some((one) => acceptsValue(one, text));
      const found = findText(wanted, unwanted, []);
      expect(found === undefined ? !short.some(fits) : fits(found)).toBe(true);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

auditCases([
  [
    "rules that are too intricate to judge are a gap, and never called locked",
    (_, alb) => {
      const far = `/*a${"?".repeat(14)}`;
      alb.listeners[0].rules = [rule(1, [header()]), rule(2, [path(`${far}*`)], REFUSE), rule(3, [path(far)])];
    },
    ["unexamined"],
  ],
]);
