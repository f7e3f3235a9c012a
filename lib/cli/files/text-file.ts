import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { UsageError } from "../exit.ts";

const MEGABYTE = 2 ** 20;

const REASONS: Record<string, string> = {
  ENOENT: "does not exist. Check the path",
  EISDIR: "is a folder. Name a file",
  EACCES: "may not be read. Check its permissions",
};

/** A file's text, whichever way an editor or PowerShell encoded it. It reads no further than the limit. */
export async function readTextFile(path: string, mostMegabytes: number): Promise<string> {
  const most = mostMegabytes * MEGABYTE;
  const bytes = await buffer(createReadStream(path, { end: most })).catch((error: NodeJS.ErrnoException) => {
    throw new UsageError(`${path} ${REASONS[error.code ?? ""] ?? `cannot be read (${error.code}). Check the path`}.`);
  });
  if (bytes.length > most)
    throw new UsageError(`${path} is over ${mostMegabytes} MB. Check that it is the right file.`);
  // The decoder drops a byte-order mark.
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes("\0")) throw new UsageError(`${path} is not text in UTF-8 or UTF-16. Save it as UTF-8.`);
  return text;
}

/** JSON starts with an ASCII character, so UTF-16 shows itself even without a mark. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}
