import { expect, test } from "vitest";
import { findTokenCheck } from "../../lib/rotation/observe/gates/waf-statement.ts";
import { HEADER, headerIs as is } from "../../lib/simulator/site-gates.ts";

const not = (Statement) => ({ NotStatement: { Statement } });
const or = (...Statements) => ({ OrStatement: { Statements } });
const and = (...Statements) => ({ AndStatement: { Statements } });
const office = { IPSetReferenceStatement: { ARN: "office" } };
const altered = (value, change) => ({ ByteMatchStatement: { ...is(value).ByteMatchStatement, ...change } });
const lowered = (value) => altered(value, { TextTransformations: [{ Priority: 0, Type: "LOWERCASE" }] });
const otherHeader = altered("a", { FieldToMatch: { SingleHeader: { Name: `${HEADER}-old` } } });

test.each([
  ["a lone match", is("a"), or(is("a"), is("b")), is("b"), false],
  ["NOT a match", not(is("a")), not(or(is("a"), is("b"))), not(is("b")), true],
  [
    "a match beside an exemption",
    not(or(office, is("a"), otherHeader)),
    not(or(office, is("a"), is("b"), otherHeader)),
    not(or(office, is("b"), otherHeader)),
    true,
  ],
  [
    "AND of NOTs",
    and(not(is("a")), not(office)),
    and(not(is("a")), not(is("b")), not(office)),
    and(not(is("b")), not(office)),
    true,
  ],
  ["a match under AND", and(office, is("a")), and(office, or(is("a"), is("b"))), and(office, is("b")), false],
  ["a match that lower-cases", not(lowered("a")), not(or(lowered("a"), lowered("b"))), not(lowered("b")), true],
  [
    "a match with unknown fields",
    altered("a", { New: 1 }),
    or(altered("a", { New: 1 }), altered("b", { New: 1 })),
    altered("b", { New: 1 }),
    false,
  ],
])("%s widens, and narrows back to its own shape", (_, start, widened, narrowed, isNegated) => {
  const check = findTokenCheck(start, "X-Origin-Token");
  expect(check).toMatchObject({ values: ["a"], isNegated });
  expect(check.withValues(["a", "b"])).toEqual(widened);
  expect(findTokenCheck(widened, HEADER).withValues(["b"])).toEqual(narrowed);
});

test("a value with capitals is not put behind LOWERCASE, where it could never match", () => {
  expect(findTokenCheck(lowered("a"), HEADER).withValues(["Big"])).toEqual(is("Big"));
});

test.each([
  [and(is("a"), is("b")), /more than one place/],
  [or(is("a"), not(is("b"))), /more than one place/],
  [altered("a", { PositionalConstraint: "CONTAINS" }), /EXACTLY/],
  [altered("a", { TextTransformations: [{ Priority: 0, Type: "BASE64_DECODE" }] }), /NONE/],
  [
    or(is("a"), { RegexMatchStatement: { FieldToMatch: { SingleHeader: { Name: HEADER } } } }),
    /not a plain string match/,
  ],
  [{ RateBasedStatement: { ScopeDownStatement: not(is("a")) } }, /scope-down statement. Set "rule" to "\*"/],
])("shape %# cannot be edited safely, and the reason says what to change", (statement, reason) => {
  expect(findTokenCheck(statement, HEADER)).toMatch(reason);
});

test("a statement about another header is no check", () => {
  expect(findTokenCheck(not(otherHeader), HEADER)).toBeUndefined();
});
