import { Gunzip } from "fflate";
import { FeedError } from "./feed-error.ts";

/** Deflate can make a thousand times as much of it. */
const PIECE = 1024;

/** Passes bytes on to `write`, unpacked if they are gzipped. Their first byte tells, since a .gz file has no header that would. */
export function unpackInto(write: (bytes: Uint8Array) => void): (chunk: Uint8Array, isLast?: boolean) => void {
  let gunzip: Gunzip | false | undefined;
  return (chunk, isLast = false) => {
    if (chunk.length > 0) gunzip ??= chunk[0] === 0x1f && new Gunzip((bytes) => write(bytes));
    if (!gunzip) return write(chunk);
    try {
      for (let at = 0; at < chunk.length; at += PIECE) gunzip.push(chunk.subarray(at, at + PIECE));
      if (isLast) gunzip.push(new Uint8Array(), true);
    } catch (error) {
      throw error instanceof FeedError ? error : new FeedError("it is gzipped, and damaged or cut short", true);
    }
  };
}
