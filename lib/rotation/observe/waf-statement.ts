import { isRecord } from "../../base/schema.ts";

interface ByteMatch {
  SearchString: string;
  FieldToMatch?: { SingleHeader?: { Name?: string } };
  TextTransformations?: { Priority: number; Type: string }[];
  PositionalConstraint?: string;
}

/** The parts of a WAF statement that we read. Every other field passes through. */
export interface Statement {
  ByteMatchStatement?: ByteMatch;
  NotStatement?: { Statement: Statement };
  OrStatement?: { Statements: Statement[] };
  AndStatement?: { Statements: Statement[] };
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

const decode = (match: ByteMatch) => Buffer.from(match.SearchString, "base64").toString();

const transformationsOf = (match: ByteMatch) => (match.TextTransformations ?? []).map(({ Type }) => Type);

/** The check; undefined when the statement never mentions the header; or why it cannot be edited safely. */
export function findTokenCheck(statement: Statement, headerName: string): TokenCheck | string | undefined {
  const name = headerName.toLowerCase();
  const mentions = countMentions(statement, name);
  if (mentions === 0) return undefined;
  const [slot, ...moreSlots] = slotsIn(statement, name);
  const [template] = slot?.matches ?? [];
  if (moreSlots.length > 0) return `compares ${name} in more than one place. Put its values in one OR`;
  if (!slot || !template || slot.matches.length < mentions) {
    return `reads ${name} in a statement that is not a plain string match. Move that to a rule of its own`;
  }
  if (slot.matches.some((match) => match.PositionalConstraint !== "EXACTLY")) {
    return `matches only part of ${name}. Make the match EXACTLY`;
  }
  if (slot.matches.flatMap(transformationsOf).some((type) => type !== "NONE" && type !== "LOWERCASE")) {
    return `transforms ${name} before comparing it. Use the transformation NONE`;
  }
  const lowersCase = (match: ByteMatch) => transformationsOf(match).includes("LOWERCASE");
  const matchFor = (value: string): Statement => {
    const isLowerCase = value === value.toLowerCase();
    const kept = slot.matches.find((match) => decode(match) === (lowersCase(match) ? value.toLowerCase() : value));
    const TextTransformations = isLowerCase ? template.TextTransformations : AS_IS;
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

function countMentions(node: unknown, name: string): number {
  if (typeof node !== "object" || node === null) return 0;
  const header = isRecord(node) && isRecord(node.SingleHeader) ? node.SingleHeader.Name : undefined;
  if (String(header).toLowerCase() === name) return 1;
  return Object.values(node).reduce((sum: number, inner) => sum + countMentions(inner, name), 0);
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
      matches: slot.matches,
      isNegated: !slot.isNegated,
      fill: (matches) => not(slot.fill(matches), statement),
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
