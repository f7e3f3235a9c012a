import { parseArn } from "../../aws/arn.ts";
import { AwsError } from "../../aws/aws-error.ts";
import { SECOND } from "../../base/clock.ts";
import { MissingError, messageOf } from "../../base/errors.ts";
import type { Journal } from "../journal.ts";
import type { Problem } from "../model.ts";
import type { Session } from "./session.ts";

/** What a cut does not need yet, and so does not wait for. */
export type Skippable = "gates" | "distributions" | "other distributions";

/** One observation's reads. Each may fail without the others, and then becomes a `Problem`. */
export class Attempts {
  /** By resource. */
  readonly errors = new Map<string, unknown>();

  constructor(
    private readonly session: Session,
    private readonly journal: Journal,
  ) {}

  /** Undefined when it fails; or has just failed, since one that hangs would hold up every pass. */
  async read<T>(id: string, read: () => Promise<T>): Promise<T | undefined> {
    try {
      this.session.setbacks.throwIfJustFailed(id);
      const value = await read();
      this.session.setbacks.readSucceeded(id);
      return value;
    } catch (error) {
      this.errors.set(id, error);
      return undefined;
    }
  }

  /** Ask once every read has ended, so that every token which an error may quote is known and masked. */
  problemWith(id: string, account?: string): Problem | undefined {
    const { journal } = this;
    const { invocation, config, setbacks } = this.session;
    if (!this.errors.has(id)) return undefined;
    const error = this.errors.get(id);
    const wasSeen =
      (id in journal.gates || id in journal.distributions || journal.gateSets?.includes(id)) &&
      journal.seenIn?.[id] === account;
    const since = journal.missingSince?.[id] ?? invocation.clock.now();
    const missing =
      wasSeen && isMissing(error) ? { since, goneAt: since + config.timing.settleSeconds * SECOND } : undefined;
    return {
      resource: id,
      message: invocation.redactor.mask(messageOf(error)),
      isPassing: setbacks.mayPass(id, error),
      isMistake: !missing && (!(error instanceof AwsError) || isMissing(error)),
      missing,
    };
  }
}

const isMissing = (error: unknown): boolean =>
  error instanceof MissingError ||
  (error instanceof AwsError && error.kind === "missing" && !error.action.startsWith("sts:"));

export const accountOf = (roleArn: string | undefined): string | undefined => roleArn && parseArn(roleArn).account;
