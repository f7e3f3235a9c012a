import { ApiError, type ApiRequest, type ApiResponse, type Operation, type Service, type World } from "./api.ts";

export interface CallRecord {
  action: string;
  resources: string[];
  isWrite: boolean;
  request: ApiRequest;
  /** The function that called, and which of the simulation's invocations it was. */
  caller: string;
  invocation: number;
  sentAt: number;
  /** AWS's name for the failure, if it failed. */
  error?: string;
}

/** Trouble for one call. */
export interface Fault {
  /** AWS refuses the call and does nothing. */
  fail?: keyof Service["codes"] | ApiError;
  /** A read shows the state of this long ago. */
  staleBy?: number;
  /** The request takes this much longer to arrive, and arrives even if the caller has given up. */
  delay?: number;
  /** AWS does the work, and the connection breaks. */
  loseAnswer?: boolean;
  /** The caller's process freezes for this long once the request is on its way. */
  stall?: number;
  /** The caller's process dies before the request leaves, or after. */
  die?: "before" | "after";
}

export type Interceptor = (call: CallRecord) => Fault | undefined;

export interface Caller {
  name: string;
  invocation: number;
  kill(): void;
  freeze(duration: number): void;
}

/** The front door of the simulated AWS: routing, latency, rate limits, faults, and the record of every call. */
export class Gateway {
  readonly calls: CallRecord[] = [];
  readonly #interceptors = new Set<Interceptor>();
  readonly #listeners = new Set<(call: CallRecord) => void>();
  readonly #arrivals: { key: string; go(): void }[] = [];
  readonly #buckets = new Map<string, { tokens: number; at: number }>();

  constructor(
    private readonly world: World,
    readonly services: Service[],
  ) {}

  /** Sees each call before it is sent, and may give it a fault. Returns a function that ends this. */
  intercept(interceptor: Interceptor): () => void {
    this.#interceptors.add(interceptor);
    return () => this.#interceptors.delete(interceptor);
  }

  /** Sees each write just after AWS has applied it. */
  afterWrite(listener: (call: CallRecord) => void): void {
    this.#listeners.add(listener);
  }

  /** Undefined when no answer comes back. */
  async send(request: ApiRequest, caller: Caller): Promise<ApiResponse | undefined> {
    const { clock, timing } = this.world;
    const { service, operation } = this.#route(request);
    const { action, resources, isWrite } = operation;
    const { name, invocation } = caller;
    const call: CallRecord = { action, resources, isWrite, request, caller: name, invocation, sentAt: clock.now() };
    await this.#turn(`${invocation} ${action} ${resources[0]} ${request.body}`);
    const fault: Fault = Object.assign({}, ...[...this.#interceptors].map((interceptor) => interceptor(call)));
    if (fault.die) caller.kill();
    if (fault.die === "before") return undefined;
    if (fault.stall) caller.freeze(fault.stall);
    this.calls.push(call);
    await clock.sleep(timing.call / 2 + (fault.delay ?? 0));
    const response = this.#perform(service, operation, call, fault);
    const date = new Date(clock.now()).toUTCString();
    await clock.sleep(timing.call / 2);
    return fault.loseAnswer ? undefined : { ...response, headers: { ...response.headers, date } };
  }

  /** Calls of the same instant go in a fixed order, so that a seed does not depend on the SDK's inner timing. */
  #turn(key: string): Promise<void> {
    if (this.#arrivals.length === 0) {
      this.world.clock.sleep(0).then(() => {
        for (const { go } of this.#arrivals.splice(0).sort((a, b) => (a.key < b.key ? -1 : 1))) go();
      });
    }
    return new Promise((go) => this.#arrivals.push({ key, go }));
  }

  #route(request: ApiRequest): { service: Service; operation: Operation } {
    for (const service of this.services) {
      const operation = service.name === request.service ? service.decode(request) : undefined;
      if (operation) return { service, operation };
    }
    const what = request.headers["x-amz-target"] ?? new URLSearchParams(request.body).get("Action") ?? request.path;
    throw new Error(`The simulator does not model ${request.service} ${what}.`);
  }

  #perform(service: Service, operation: Operation, call: CallRecord, fault: Fault): ApiResponse {
    let response: ApiResponse;
    try {
      const failure = fault.fail ?? (this.#isOverLimit(operation, call.request) ? "throttled" : undefined);
      if (failure) throw typeof failure === "string" ? commonError(service, failure, call) : failure;
      response = operation.run(this.world.clock.now() - (fault.staleBy ?? 0));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      call.error = error.code;
      return service.encodeError(error);
    }
    if (operation.isWrite) for (const listener of this.#listeners) listener(call);
    return response;
  }

  #isOverLimit({ action, limit, sharedLimit }: Operation, { service, account, region }: ApiRequest): boolean {
    const place = `${account} ${region}`;
    return this.#isEmpty(`${action} ${place}`, limit) || this.#isEmpty(`${service} ${place}`, sharedLimit);
  }

  /** Takes a token from the bucket, if it has one. */
  #isEmpty(key: string, limit: Operation["limit"]): boolean {
    if (!limit) return false;
    const now = this.world.clock.now();
    const { tokens, at } = this.#buckets.get(key) ?? { tokens: limit.burst, at: now };
    const available = Math.min(limit.burst, tokens + ((now - at) * limit.perSecond) / 1000);
    this.#buckets.set(key, { tokens: available < 1 ? available : available - 1, at: now });
    return available < 1;
  }
}

function commonError(service: Service, kind: keyof Service["codes"], { action, resources }: CallRecord): ApiError {
  if (kind === "throttled") return new ApiError(service.codes.throttled, "Rate exceeded");
  if (kind === "internal") return new ApiError(service.codes.internal, "An internal error occurred", 500);
  return new ApiError(service.codes.denied, `User is not authorized to perform: ${action} on ${resources[0]}`, 403);
}
