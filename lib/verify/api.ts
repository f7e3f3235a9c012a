// The build ships this file as the declarations of originlock/verify, so it imports nothing.

export interface VerifierOptions {
  /** The deployment's table: its name, or its ARN. Undefined is an error, so an environment variable can go here. */
  table: string | undefined;
  /** The gate's name, as in `verifiers`. */
  name: string;
  /** The table's region. By default the one in its ARN, or else the SDK's. */
  region?: string | undefined;
  /** Whole paths that need no token, such as a health check's. */
  exemptPaths?: readonly string[] | undefined;
  /** How long past its age the last copy serves while the table cannot be read. 900 by default. */
  graceSeconds?: number | undefined;
  /** Takes a line of JSON for failed reads and counted requests, at most once a minute for each. `console.warn` by default. */
  log?: ((line: string) => void) | undefined;
}

/** Headers as Node, a Lambda event or Fetch has them. Names may be in any case. */
export type HeaderSource =
  | Readonly<Record<string, string | readonly string[] | undefined>>
  | { get(name: string): string | null }
  | null
  | undefined;

export interface NodeRequest {
  url?: string | undefined;
  originalUrl?: string | undefined;
  headers: Record<string, string | string[] | undefined>;
  rawHeaders?: string[];
}

export interface NodeResponse {
  writeHead(status: number, headers: Record<string, string>): unknown;
  end(body: string): unknown;
}

/** What a function URL, API Gateway or a load balancer gives a Lambda function. */
export interface HttpEvent {
  path?: string | undefined;
  rawPath?: string | undefined;
  headers?: Record<string, string | undefined> | null | undefined;
  multiValueHeaders?: Record<string, string[] | undefined> | null | undefined;
  requestContext?: object | undefined;
}

export interface HttpRefusal {
  statusCode: number;
  statusDescription?: string;
  headers?: Record<string, string>;
  multiValueHeaders?: Record<string, string[]>;
  body: string;
  isBase64Encoded: boolean;
}

export interface WrapOptions {
  /**
   * Run the handler, unchecked, for events that are not HTTP requests, such as a queue's or a schedule's.
   * Not for a function behind an API Gateway mapping template, through which a stranger may write such an event.
   */
  passOtherEvents?: boolean | undefined;
}

/** A server of `node:http`, `node:https` or `node:http2`. */
export interface NodeServer {
  getConnections(callback: (error: Error | null, count: number) => void): unknown;
}

export interface Counts {
  admitted: number;
  /** Let in without a good token, because the gate's mode is `count`. */
  counted: number;
  refused: number;
  /** Answered with an error, because the item could not be had. */
  failed: number;
}

/** Each function may be passed on by itself. All but `accepts` and `ready` honour `exemptPaths` and remove the header. */
export interface Verifier {
  /** Rejects with a `VerifierError` when it cannot tell. Answer that with 503, never with a refusal. */
  accepts: (headers: HeaderSource) => Promise<boolean>;
  /** Resolves once the item has been read, and rejects with a `VerifierError` if it cannot be. Await it before listening. */
  ready: () => Promise<void>;
  /** Checks every request and upgrade before the server's listeners hear of it. Returns the server. */
  protect: <Server extends NodeServer>(server: Server) => Server;
  /** For Express, Connect and `node:http`. It answers 403 or 503 itself, and calls `next` only to admit. */
  middleware: (request: NodeRequest, response: NodeResponse, next: () => void) => void;
  /** For a Fetch handler that has no Node server: the 403 or 503 to return, or undefined to go on. */
  guard: (request: Request) => Promise<Response | undefined>;
  /** For a Lambda handler behind a function URL, API Gateway or a load balancer. It throws where it refuses any other event. */
  wrap: <Event = HttpEvent, Rest extends unknown[] = unknown[], Result = unknown>(
    handler: (event: Event, ...rest: Rest) => Result,
    options?: WrapOptions,
  ) => (event: Event, ...rest: Rest) => Promise<Exclude<Awaited<Result>, void> | HttpRefusal>;
  /** Since it was made. */
  readonly counts: Readonly<Counts>;
}

export declare function createVerifier(options: VerifierOptions): Verifier;

/** The item could not be read, or is missing, damaged or of a later format. */
export declare class VerifierError extends Error {
  readonly status: 503;
}
