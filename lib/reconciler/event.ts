import * as v from "valibot";
import { flag, seconds } from "../base/schema.ts";

/** The keys that any action of either function takes. */
export const commonEventKeys = {
  dryRun: v.optional(flag),
  /** Return `waiting` rather than wait beyond this. */
  waitSeconds: v.optional(seconds),
  /** Retry AccessDenied for a while, since a new role or policy takes time to apply. */
  awaitPermissions: v.optional(flag),
};

export type CommonRequest = { action: string } & v.InferOutput<v.ObjectSchema<typeof commonEventKeys, undefined>>;

/** An event from an EventBridge schedule rule or from EventBridge Scheduler. */
export const isScheduledEvent = (event: Record<string, unknown>): boolean =>
  event["detail-type"] === "Scheduled Event" && (event.source === "aws.events" || event.source === "aws.scheduler");

/** A fill sees only part of the deployment, so its figures would hide the whole's. */
export const isMeasured = (request: CommonRequest): boolean => !isReadOnly(request) && request.action !== "fill";

export const isReadOnly = (request: CommonRequest): boolean => request.dryRun === true || request.action === "status";
