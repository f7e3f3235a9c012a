import { getNodeValue, type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { ConfigError } from "../../base/errors.ts";
import { isRecord } from "../../base/schema.ts";
import { parseSyncConfig, configSchema as syncSchema } from "../../ranges/config.ts";
import type { FunctionName } from "../../reconciler/result.ts";
import { parseRotationConfig, configSchema as rotationSchema } from "../../rotation/config.ts";
import { UsageError } from "../exit.ts";
import { readTextFile } from "./text-file.ts";

const MOST_MEGABYTES = 1;

const SYNTAX: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidSymbol: "this is not JSON; put keys and text in straight double quotes, and start comments with //",
  PropertyNameExpected: "a key in double quotes is missing",
  ValueExpected: "a value is missing",
  ColonExpected: "a colon is missing",
  CommaExpected: "a comma is missing before this",
  CloseBraceExpected: "a closing } is missing",
  CloseBracketExpected: "a closing ] is missing",
  EndOfFileExpected: "there is more after the closing }; remove it",
  UnexpectedEndOfString: "this text has no closing quote",
  UnexpectedEndOfComment: "this comment has no closing */",
  InvalidEscapeCharacter: "a backslash in this text must be doubled",
  InvalidCharacter: "this text has a tab or another control character; remove it",
};

export interface ConfigFile {
  /** The function that it configures. */
  name: FunctionName;
  config: Record<string, unknown>;
}

/** Reads and checks one function's configuration: JSON, with comments and trailing commas allowed. */
export async function readConfigFile(path: string): Promise<ConfigFile> {
  const config = parseJson(await readTextFile(path, MOST_MEGABYTES), path);
  if (!isRecord(config)) throw new UsageError(`${path} must hold one JSON object: a function's configuration.`);
  const keysKnownTo = ({ entries }: { entries: object }) => Object.keys(config).filter((key) => key in entries).length;
  const isSync =
    keysKnownTo(syncSchema) > keysKnownTo(rotationSchema) || Object.keys(config).some((key) => /^tar/i.test(key));
  try {
    (isSync ? parseSyncConfig : parseRotationConfig)(config);
  } catch (error) {
    throw error instanceof ConfigError ? new UsageError(`${path}: ${error.message}`) : error;
  }
  return { name: isSync ? "sync-ranges" : "rotate", config };
}

function parseJson(text: string, path: string): unknown {
  // A message never quotes the file, which might be a secret given by mistake.
  const refuse = (offset: number, problem: string): never => {
    const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
    throw new UsageError(`${path}, line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}: ${problem}.`);
  };
  const check = ({ type, value, offset, children = [] }: Node): void => {
    if (type === "string" && value.includes("\uFFFD")) refuse(offset, "this text is not UTF-8; save the file as UTF-8");
    const keys = new Set<unknown>();
    for (const child of children) {
      const key = child.children?.[0]?.value;
      if (type === "object" && keys.has(key)) refuse(child.offset, "this key is given twice; remove one");
      keys.add(key);
      check(child);
    }
  };
  const errors: ParseError[] = [];
  try {
    const tree = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
    const [first] = errors;
    if (first) refuse(first.offset, SYNTAX[printParseErrorCode(first.error)] ?? "this value is not valid JSON");
    if (tree) check(tree);
    return tree && getNodeValue(tree);
  } catch (error) {
    if (error instanceof RangeError) throw new UsageError(`${path} is nested too deeply to be a configuration.`);
    throw error;
  }
}
