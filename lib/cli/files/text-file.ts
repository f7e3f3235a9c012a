import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { UsageError } from "../exit.ts";

const MEGABYTE = 2 ** 20;

const REASONS: Record<string, string> = {
  ENOENT: "does not exist. Check the path",
  EISDIR: "is a folder. Name a file",
  EACCES: "may not be read. Check its permissions",
};

/** A file's text, whichever way an editor or PowerShell encoded it, and unpacked if it is gzipped. It reads no further than the limit. */
export async function readTextFile(path: string, mostMegabytes: number): Promise<string> {
  const most = mostMegabytes * MEGABYTE;
  const stored = await buffer(createReadStream(path, { end: most })).catch((error: NodeJS.ErrnoException) => {
    throw new UsageError(`${path} ${REASONS[error.code ?? ""] ?? `cannot be read (${error.code}). Check the path`}.`);
  });
  const tooLarge = new UsageError(`${path} is over ${mostMegabytes} MB. Check that it is the right file.`);
  if (stored.length > most) throw tooLarge;
  let bytes: Buffer = stored;
  try {
    if (stored[0] === 0x1f && stored[1] === 0x8b) bytes = gunzipSync(stored, { maxOutputLength: most });
  } catch (error) {
    throw error instanceof RangeError
      ? tooLarge
      : new UsageError(`${path} is gzipped, and damaged or cut short. Get it again.`);
  }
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
