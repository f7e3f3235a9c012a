import { MATCH_WHOLE_VALUES } from "./gate.ts";

/** Any statement that reads part of a request. */
export interface Mention {
  FieldToMatch?: {
    SingleHeader?: { Name?: string };
    Headers?: { MatchPattern?: { IncludedHeaders?: string[]; ExcludedHeaders?: string[] } };
  };
  SearchString?: string;
  PositionalConstraint?: string;
  RegexString?: string;
  /** Of a set of regular expressions. */
  ARN?: string;
}

interface ByteMatch extends Mention {
  SearchString: string;
  TextTransformations?: { Priority: number; Type: string }[] | undefined;
}

/** The parts of a WAF statement that we read. Every other field passes through. */
export interface Statement {
  ByteMatchStatement?: ByteMatch;
  NotStatement?: { Statement: Statement };
  OrStatement?: { Statements: Statement[] };
  AndStatement?: { Statements: Statement[] };
  RateBasedStatement?: { ScopeDownStatement?: Statement };
  ManagedRuleGroupStatement?: { ScopeDownStatement?: Statement };
}

/** The one place in a statement where the token is compared. */
export interface TokenCheck {
  values: string[];
  /** The statement matches requests that lack the token. */
  isNegated: boolean;
  ignoresCase: boolean;
  /** The whole statement with other values in that place. */
  withValues(values: string[]): Statement;
}

interface Slot {
  matches: ByteMatch[];
  isNegated: boolean;
  isScopeDown?: boolean;
  fill(matches: Statement[]): Statement;
}

const AS_IS = [{ Priority: 0, Type: "NONE" }];

const exactMatch = (headerName: string, value: string): Statement => ({
  ByteMatchStatement: {
    SearchString: Buffer.from(value).toString("base64"),
    FieldToMatch: { SingleHeader: { Name: headerName.toLowerCase() } },
    TextTransformations: AS_IS,
    PositionalConstraint: "EXACTLY",
  },
});

/** WAF refuses an OR or an AND of one statement. */
function combine(kind: "OrStatement" | "AndStatement", Statements: Statement[], like: Statement = {}): Statement {
  return Statements.length === 1 && Statements[0] ? Statements[0] : { ...like, [kind]: { ...like[kind], Statements } };
}

const not = (inner: Statement, like: Statement = {}): Statement => ({
  ...like,
  NotStatement: { ...like.NotStatement, Statement: inner },
});

export const decode = ({ SearchString = "" }: Mention): string => Buffer.from(SearchString, "base64").toString();

const transformationsOf = (match: ByteMatch) => (match.TextTransformations ?? []).map(({ Type }) => Type);

export const USE_EVERY_PLACE = 'Set "rule" to "*", which changes only the values, wherever they stand';

/** The check; undefined when the statement never mentions the header; or why it cannot be edited safely. */
export function findTokenCheck(statement: Statement, headerName: string): TokenCheck | string | undefined {
  const name = headerName.toLowerCase();
  const [slot, ...moreSlots] = slotsIn(statement, name);
  if (otherMentions(statement, name).some(({ FieldToMatch }) => FieldToMatch?.SingleHeader)) return notPlain(name);
  if (moreSlots.length > 0) return `compares ${name} in more than one place. ${USE_EVERY_PLACE}`;
  if (slot?.isScopeDown) return `compares ${name} in a scope-down statement. ${USE_EVERY_PLACE}`;
  return slot && (problemOf(slot, name) ?? toCheck(slot));
}

export const notPlain = (name: string): string =>
  `reads ${name} in a statement that is not a plain string match of that one header, such as a regular expression. ${MATCH_WHOLE_VALUES}`;

/** Each place where string matches compare the header, in an order that our edits keep. */
export function placesIn(statement: Statement, headerName: string) {
  const name = headerName.toLowerCase();
  return slotsIn(statement, name).map((slot, _, slots) => {
    const check = toCheck(slot);
    // An OR of one value is written without the OR, and could then join its neighbours, which may be someone else's.
    const withValues = (values: string[]) => {
      const edited = check.withValues(values);
      return slotsIn(edited, name).length === slots.length ? edited : check.withValues([...values, ...values]);
    };
    return {
      ...check,
      withValues,
      matches: slot.matches,
      isScopeDown: slot.isScopeDown,
      problem: problemOf(slot, name),
    };
  });
}

/** Every statement that reads the header and is in none of those places. */
export function otherMentions(statement: Statement, headerName: string): Mention[] {
  const name = headerName.toLowerCase();
  const placed = new Set<unknown>(slotsIn(statement, name).flatMap(({ matches }) => matches));
  const isNamed = (names: string[] | undefined) => names?.some((one) => one.toLowerCase() === name);
  const mentionsIn = (node: unknown): Mention[] => {
    if (typeof node !== "object" || node === null) return [];
    const { SingleHeader, Headers } = (node as Mention).FieldToMatch ?? {};
    const { IncludedHeaders, ExcludedHeaders } = Headers?.MatchPattern ?? {};
    const isAmongHeaders = Headers && (isNamed(IncludedHeaders) ?? !isNamed(ExcludedHeaders));
    return SingleHeader?.Name?.toLowerCase() === name || isAmongHeaders
      ? [node]
      : Object.values(node).flatMap(mentionsIn);
  };
  return mentionsIn(statement).filter((mention) => !placed.has(mention));
}

function problemOf({ matches }: Slot, name: string): string | undefined {
  if (matches.some((match) => match.PositionalConstraint !== "EXACTLY"))
    return `matches only part of ${name}. ${MATCH_WHOLE_VALUES} (EXACTLY)`;
  if (matches.flatMap(transformationsOf).some((type) => type !== "NONE" && type !== "LOWERCASE"))
    return `transforms ${name} before comparing it. ${MATCH_WHOLE_VALUES}, as it is sent (NONE)`;
  return undefined;
}

function toCheck(slot: Slot): TokenCheck {
  const [template] = slot.matches;
  const lowersCase = (match: ByteMatch) => transformationsOf(match).includes("LOWERCASE");
  const matchFor = (value: string): Statement => {
    const isLowerCase = value === value.toLowerCase();
    const kept = slot.matches.find((match) => decode(match) === (lowersCase(match) ? value.toLowerCase() : value));
    const TextTransformations = isLowerCase ? template?.TextTransformations : AS_IS;
    return {
      ByteMatchStatement: kept ?? {
        ...template,
        TextTransformations,
        SearchString: Buffer.from(value).toString("base64"),
      },
    };
  };
  return {
    values: slot.matches.map(decode),
    isNegated: slot.isNegated,
    ignoresCase: slot.matches.every(lowersCase),
    withValues: (values) => slot.fill(values.map(matchFor)),
  };
}

function slotsIn(statement: Statement, name: string): Slot[] {
  const matchIn = (one: Statement | undefined) =>
    one?.ByteMatchStatement?.FieldToMatch?.SingleHeader?.Name?.toLowerCase() === name
      ? one.ByteMatchStatement
      : undefined;

  const alone = matchIn(statement);
  if (alone) return [{ matches: [alone], isNegated: false, fill: (matches) => combine("OrStatement", matches) }];
  if (statement.NotStatement) {
    return slotsIn(statement.NotStatement.Statement, name).map((slot) => ({
      ...slot,
      isNegated: !slot.isNegated,
      fill: (matches) => not(slot.fill(matches), statement),
    }));
  }

  const scoped = statement.RateBasedStatement ? "RateBasedStatement" : "ManagedRuleGroupStatement";
  const scope = statement[scoped]?.ScopeDownStatement;
  if (scope) {
    return slotsIn(scope, name).map((slot) => ({
      ...slot,
      isScopeDown: true,
      fill: (matches) => ({ ...statement, [scoped]: { ...statement[scoped], ScopeDownStatement: slot.fill(matches) } }),
    }));
  }

  // Siblings form one slot: `a OR b`, or the same thing negated, `NOT a AND NOT b`.
  const kind = statement.OrStatement ? "OrStatement" : "AndStatement";
  const isNegated = kind === "AndStatement";
  const parts = statement[kind]?.Statements ?? [];
  const siblingMatch = (part: Statement) => matchIn(isNegated ? part.NotStatement?.Statement : part);
  const first = parts.findIndex(siblingMatch);
  const siblings: Slot = {
    matches: parts.flatMap((part) => siblingMatch(part) ?? []),
    isNegated,
    fill: (matches) => {
      const others = parts.filter((part) => !siblingMatch(part));
      return combine(
        kind,
        others.toSpliced(first, 0, ...(isNegated ? matches.map((one) => not(one)) : matches)),
        statement,
      );
    },
  };
  const nested = parts.flatMap((part, index) =>
    (siblingMatch(part) ? [] : slotsIn(part, name)).map((slot) => ({
      ...slot,
      fill: (matches: Statement[]) => combine(kind, parts.with(index, slot.fill(matches)), statement),
    })),
  );
  return first >= 0 ? [siblings, ...nested] : nested;
}

export const lacksToken = (headerName: string, values: string[]): Statement =>
  not(
    combine(
      "OrStatement",
      values.map((value) => exactMatch(headerName, value)),
    ),
  );
