import { isRecord } from "../../base/schema.ts";
import type { ResourcePolicy } from "../inventory.ts";

const listOf = (value: unknown): unknown[] => (value === undefined ? [] : [value].flat());
const valuesOf = (value: unknown): unknown[] => (isRecord(value) ? Object.values(value).flat() : listOf(value));

/** These say how a function is called, and not by whom. */
const SAYS_NOTHING_OF_WHO = /^lambda:/i;

/** What a resource policy says of who may call. One that cannot be parsed is taken to be selective. */
export function toPolicy(text: string | undefined): ResourcePolicy | undefined {
  if (!text) return undefined;
  const statements = statementsIn(text);
  const grants = (statements ?? [])
    .filter(({ Effect }) => Effect === "Allow")
    .map(({ Principal, Condition }) => ({
      principals: valuesOf(Principal),
      conditions: valuesOf(Condition).flatMap((keys) => (isRecord(keys) ? Object.entries(keys) : [])),
    }));
  const sources = grants.flatMap(({ principals, conditions }) => {
    if (!principals.includes("*") && !principals.includes("cloudfront.amazonaws.com")) return [];
    if (conditions.some(([key, value]) => /FunctionUrlAuthType/i.test(key) && value === "NONE")) return [];
    const limits = conditions.filter(([key]) => !SAYS_NOTHING_OF_WHO.test(key));
    // Beside a function URL's own statement, this one only completes it.
    if (limits.length === 0) return conditions.some(([key]) => /InvokedViaFunctionUrl/i.test(key)) ? [] : "anyone";
    return limits.flatMap(([key, value]) =>
      /^aws:SourceArn$/i.test(key) ? listOf(value).map(String) : "one account's",
    );
  });
  const denies = statements?.some(({ Effect }) => Effect === "Deny") ?? true;
  return {
    admitsAnyone: sources.some((source) => source === "anyone" || /^(\*|arn:[^:]*:cloudfront::\*.*)$/.test(source)),
    isSelective: denies || grants.some(({ conditions }) => conditions.length > 0),
    distributionIds: sources.flatMap((source) =>
      source === "one account's" ? "*" : (/:distribution\/(.+)/.exec(source)?.[1] ?? []),
    ),
  };
}

/** API Gateway gives its policy with the quotes escaped once more. */
function statementsIn(text: string): Record<string, unknown>[] | undefined {
  try {
    const document: unknown = JSON.parse(/^\s*\{\s*(\\n\s*)*\\"/.test(text) ? JSON.parse(`"${text}"`) : text);
    return listOf(isRecord(document) ? document.Statement : undefined).filter(isRecord);
  } catch {
    return undefined;
  }
}
