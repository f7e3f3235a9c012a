import * as v from "valibot";
import type { CloudFrontRanges } from "../../audit/inventory.ts";
import { messageOf } from "../../base/errors.ts";
import { secureUrl } from "../../base/schema.ts";
import { configSchema } from "../../ranges/config.ts";
import { download, withoutQuery } from "../../ranges/feed/download.ts";
import { selectRanges } from "../../ranges/feed/feed.ts";
import { FeedError } from "../../ranges/feed/feed-error.ts";
import { type FeedFile, parseFile } from "../../ranges/feed/file.ts";
import type { Runtime } from "../../reconciler/runtime.ts";
import { UsageError } from "../exit.ts";
import { readTextFile } from "./text-file.ts";

const MOST_MEGABYTES = 64;
const ORIGIN_FACING = "CLOUDFRONT_ORIGIN_FACING";
const SERVICES = [ORIGIN_FACING, "CLOUDFRONT"];

/** The text of a copy of ip-ranges.json, once it is known to be one and, unless `needsCloudFront` is off, to list CloudFront. */
export async function readRangeFile(path: string, { needsCloudFront = true } = {}): Promise<string> {
  const text = await readTextFile(path, MOST_MEGABYTES);
  try {
    const file = parseFile(text, SERVICES);
    if (needsCloudFront) rangesIn(file);
    return text;
  } catch (error) {
    if (!(error instanceof FeedError)) throw error;
    throw new UsageError(`${path} cannot be used: ${error.message}. Give --feed a copy of AWS's ip-ranges.json.`);
  }
}

/** A file is read at once, so that a wrong path stops the command. A download that fails is a gap in the audit. */
export async function openRangeFile(runtime: Runtime, location: string = configSchema.entries.feedUrl.default) {
  if (!/^[a-z]+:\/\//i.test(location)) {
    const text = await readRangeFile(location);
    return { location, read: async () => rangesIn(parseFile(text, SERVICES)) };
  }
  if (!v.is(secureUrl, location)) throw new UsageError("--feed must be a file, or an https:// URL without a login.");
  const read = () =>
    download(runtime, location, SERVICES)
      .then(rangesIn)
      .catch((error) => {
        throw new FeedError(`CloudFront's ranges are not known: ${messageOf(error)}. --feed takes a copy.`);
      });
  return { location: withoutQuery(location), read };
}

function rangesIn(file: FeedFile): CloudFrontRanges {
  const originFacing = selectRanges(file, [ORIGIN_FACING]);
  const hasEdges = file.entries.some(({ service }) => service === "CLOUDFRONT");
  return { originFacing, all: [...originFacing, ...(hasEdges ? selectRanges(file, ["CLOUDFRONT"]) : [])] };
}
