import type { Clock } from "../base/clock.ts";
import type { Random } from "./random.ts";

export const ACCOUNT = "111122223333";
export const REGION = "us-east-1";

/** What every simulated service shares. Durations are in milliseconds and may change during a run. */
export interface World {
  clock: Clock;
  random: Random;
  timing: {
    /** One API call, there and back. */
    call: number;
    /** Until the last edge has a distribution's new settings. */
    deployment: number;
    /** Until the last node has a new WAF or listener rule. */
    gateLag: number;
    /** Until the last node has a new security group rule. */
    groupLag: number;
    /** The longest that a request takes from an edge to the origin. */
    flight: number;
  };
}

/** A signed HTTP request. The signature gives the service, the region and the caller. */
export interface ApiRequest {
  service: string;
  region: string;
  account: string;
  /** The assumed role's name, or undefined for the function's own. */
  role: string | undefined;
  method: string;
  path: string;
  query: URLSearchParams;
  headers: Record<string, string>;
  body: string;
}

export type Place = Pick<ApiRequest, "account" | "region">;

export interface ApiResponse {
  status: number;
  headers: Record<string, string>;
  body: string;
}

export class ApiError extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly status = 400,
  ) {
    super(message);
  }
}

export interface Operation {
  /** As IAM names it. */
  action: string;
  /** The ARNs that IAM would check. */
  resources: string[];
  isWrite: boolean;
  /** A token bucket for this action in one account and region. */
  limit?: { burst: number; perSecond: number };
  /** Another, for all of the service's actions together. */
  sharedLimit?: { burst: number; perSecond: number };
  /** A read shows the state at `asOf`, which is in the past when the read is stale. */
  run(asOf: number): ApiResponse;
}

export interface Service {
  /** The name in a signature's scope. */
  name: string;
  /** This service's names for the failures that can meet any call. */
  codes: { throttled: string; denied: string; internal: string };
  /** Undefined for a request that is not this one's. */
  decode(request: ApiRequest): Operation | undefined;
  encodeError(error: ApiError): ApiResponse;
}
