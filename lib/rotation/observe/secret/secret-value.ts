import { isDeepStrictEqual } from "node:util";
import { ResourceError } from "../../../base/errors.ts";
import { isRecord } from "../../../base/schema.ts";
import type { SecretConfig } from "../../config.ts";

/** The key that AWS's sample solution uses. */
const DEFAULT_KEY = "HEADERVALUE";
/** WAF matches no more, and an ALB less. */
const LONGEST_TOKEN = 200;

function asObject(text: string): Record<string, unknown> | undefined {
  try {
    const parsed: unknown = JSON.parse(text.trim());
    return isRecord(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

const keyOf = (config: SecretConfig) => config.secretKey ?? DEFAULT_KEY;

/** Whether the secret is JSON that lacks the configured key, and so has no token yet. */
export const lacksKey = (text: string, config: SecretConfig): boolean =>
  config.secretKey !== undefined &&
  Object.hasOwn(asObject(text) ?? { [config.secretKey]: "" }, config.secretKey) === false;

/** The token in a secret's text, trimmed: any that CloudFront can send and some gate can hold. */
export function tokenIn(text: string, config: SecretConfig): string {
  const refuse = (problem: string): never => {
    throw new ResourceError(`The secret ${config.secretId} ${problem}.`);
  };
  const object = asObject(text);
  // A generated password can start with a brace too.
  if (!object && /^\{\s*(".*"\s*:|\w+\s*:\s|'.*'\s*:)/s.test(text.trim()))
    refuse("starts like JSON but is not valid JSON. Correct its syntax");
  if (!object && config.secretKey)
    refuse(`is not JSON, but secretKey is set. Store {"${config.secretKey}": …}, or remove secretKey`);
  const value = object ? object[keyOf(config)] : text;
  if (typeof value !== "string")
    return refuse(`is JSON with no text at "${keyOf(config)}". Set secretKey to the token's key`);

  const token = value.trim();
  const remedy = "Store the value that CloudFront sends as AWSCURRENT";
  if (token === "") refuse(`holds an empty token. ${remedy}`);
  if (/[\r\n]/.test(token)) refuse(`holds a token with line breaks inside it. ${remedy}`);
  if (/[^ -~]/.test(token)) refuse(`holds a token with characters outside printable ASCII. ${remedy}`);
  if (token.length > LONGEST_TOKEN) refuse(`holds a token of over ${LONGEST_TOKEN} characters. ${remedy}`);
  return token;
}

/** A secret's text with another token. JSON keeps its other keys, byte for byte where that is possible. */
export function withToken(text: string | undefined, token: string, config: SecretConfig): string {
  const object = asObject(text ?? "") ?? (config.secretKey ? {} : undefined);
  if (!object) return token;
  const key = keyOf(config);
  const wanted = { ...object, [key]: token };
  for (const match of (text ?? "").matchAll(/("(?:[^"\\]|\\.)*")(\s*:\s*)"(?:[^"\\]|\\.)*"/g)) {
    if (match[1] !== JSON.stringify(key)) continue;
    const [before, after] = [match.input.slice(0, match.index), match.input.slice(match.index + match[0].length)];
    const edited = `${before}${match[1]}${match[2]}${JSON.stringify(token)}${after}`;
    if (isDeepStrictEqual(asObject(edited), wanted)) return edited;
  }
  return JSON.stringify(wanted);
}

/** Whether two versions differ in nothing but their tokens. */
export function haveSameOtherKeys(one: string, other: string, config: SecretConfig): boolean {
  const [first, second] = [one, other].map((text) => ({ ...asObject(text), [keyOf(config)]: "" }));
  return isDeepStrictEqual(first, second);
}
