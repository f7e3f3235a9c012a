import { type Clock, MINUTE } from "../base/clock.ts";
import type { Runtime } from "../reconciler/runtime.ts";
import type { Handler } from "../reconciler/serve.ts";
import type { VirtualClock } from "./clock.ts";
import type { Caller, Gateway } from "./gateway.ts";
import type { Random } from "./random.ts";
import { simulatedSdk, wireBySignal } from "./sdk-transport.ts";

export interface LambdaHost extends Pick<Runtime, "fetch"> {
  clock: VirtualClock;
  random: Random;
  gateway: Gateway;
  /** Every line that a function printed. */
  logs: string[];
  invocations: number;
}

/** The process died or timed out: Lambda's error, not the handler's. */
export class SandboxError extends Error {}

/** A real handler, run as Lambda would run it. */
export class SimulatedFunction<Outcome> {
  timeout = 15 * MINUTE;
  /** How far its machine's clock is ahead of AWS's. */
  skew = 0;

  constructor(
    private readonly host: LambdaHost,
    readonly name: string,
    private readonly createHandler: (runtime: Runtime) => Handler<Outcome>,
    readonly env: Runtime["env"],
  ) {}

  /** Runs one invocation to its end, letting virtual time pass. */
  invoke(event: unknown): Promise<Outcome> {
    return this.host.clock.run(this.start(event));
  }

  /** Starts one invocation, which makes progress whenever the clock runs. */
  start(event: unknown): Promise<Outcome> {
    const { host, env } = this;
    const sandbox = new Sandbox(host, this.name, ++host.invocations, this.skew);
    const endsAt = host.clock.now() + this.timeout;
    const cancelTimeout = host.clock.at(endsAt, () => sandbox.kill("Sandbox.Timedout"));
    const handler = this.createHandler({
      env,
      clock: sandbox,
      randomHex: (bytes) => host.random.hex(bytes),
      print: (line) => host.logs.push(line),
      fetch: (...request) => sandbox.whenRunning(host.fetch(...request)),
      sdk: simulatedSdk,
    });
    const context = {
      awsRequestId: `invocation-${sandbox.invocation}`,
      getRemainingTimeInMillis: () => endsAt - host.clock.now(),
    };
    return Promise.race([handler(structuredClone(event), context), sandbox.death]).finally(cancelTimeout);
  }
}

/** One process. Once it is dead nothing that it awaits ever resolves, so no `catch` or `finally` runs. */
class Sandbox implements Clock, Caller {
  readonly death: Promise<never>;
  #die: (error: Error) => void = () => {};
  #isDead = false;
  #frozenUntil = 0;

  constructor(
    private readonly host: LambdaHost,
    readonly name: string,
    readonly invocation: number,
    private readonly skew: number,
  ) {
    this.death = new Promise((_, reject) => {
      this.#die = reject;
    });
  }

  kill(reason = "Runtime.ExitError"): void {
    this.#isDead = true;
    this.#die(new SandboxError(reason));
  }

  freeze(duration: number): void {
    this.#frozenUntil = Math.max(this.#frozenUntil, this.host.clock.now() + duration);
  }

  whenRunning<T>(work: Promise<T>): Promise<T> {
    return work.finally(() => this.#running());
  }

  now(): number {
    return this.host.clock.now() + this.skew;
  }

  sleep(duration: number): Promise<void> {
    return this.whenRunning(this.host.clock.sleep(duration));
  }

  timeout(duration: number) {
    const controller = new AbortController();
    let isCancelled = false;
    const cancelTimer = this.host.clock.at(this.host.clock.now() + duration, async () => {
      await this.#running();
      if (!isCancelled) controller.abort();
    });
    wireBySignal.set(controller.signal, async (request) => {
      if (this.#isDead) await this.#running();
      return this.whenRunning(this.host.gateway.send(request, this));
    });
    const cancel = () => {
      isCancelled = true;
      cancelTimer();
    };
    return { signal: controller.signal, cancel };
  }

  async #running(): Promise<void> {
    const { clock } = this.host;
    while (this.#frozenUntil > clock.now()) await clock.sleep(this.#frozenUntil - clock.now());
    if (this.#isDead) await new Promise(() => {});
  }
}
