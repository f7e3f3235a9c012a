import { OriginlockError } from "../../base/errors.ts";

/** The file could not be had, or is refused. */
export class FeedError extends OriginlockError {
  override name = "FeedError";

  constructor(
    message: string,
    override readonly retryable = false,
  ) {
    super(message);
  }
}

/** The file lacks a service or region that is asked of it. */
export class SelectionError extends FeedError {}
