import type { WritePermit } from "../../aws/connection.ts";
import type { Family } from "../../base/cidr.ts";
import { ConflictError, ResourceError } from "../../base/errors.ts";
import type { Finding } from "../../reconciler/result.ts";
import { MARK, type Resource, type Rule, type Write } from "../plan/model.ts";

/** One read of a target, and the way to change what was read. */
export interface Reading {
  resources: Resource[];
  /** Configured groups that must be left alone. */
  unused: string[];
  /** Which families of the published ranges it takes, and on which ports. */
  families: Family[];
  ports: (number | undefined)[];
  findings: Finding[];
  /** AWS is still applying a change, and would refuse another. */
  isBusy: boolean;
  /** The most rules that one write may carry. */
  batchLimit: number;
  /** Makes one call for one resource, and returns the rules that it really changed. */
  write(permit: WritePermit, resource: Resource, write: Write): Promise<Rule[]>;
}

/** AWS refused an add for want of room that the read seemed to show. */
export class QuotaError extends ResourceError {}

/** AWS's answer contradicts the read. */
export function notAsRead(resource: string, code: string): ConflictError {
  return new ConflictError(
    `${resource} is not as it was read (${code}). If this repeats, stop whatever else is changing it.`,
  );
}

export const hasMark = (description: string | null | undefined): boolean => description?.startsWith(MARK) ?? false;
