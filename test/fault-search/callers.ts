import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { messageOf } from "../../lib/base/errors.ts";
import type { RotationResult } from "../../lib/rotation/report.ts";
import { SandboxError } from "../../lib/simulator/lambda.ts";
import type { Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

const STEPS = ["createSecret", "setSecret", "testSecret", "finishSecret"];
const EXPECTED_ERROR = /^(Aws|Conflict|Event|OutOfTime|UnfinishedStep|Resource)Error$/;

/** Everyone who invokes the rotator: the schedule, operators, and Secrets Manager. */
export class Callers {
  /** Every result and error, as text, for G5. */
  readonly output: string[] = [];
  /** How many callers have not finished. */
  busy = 0;

  constructor(
    private readonly scenario: Scenario,
    private readonly witness: Witness,
  ) {}

  /** Undefined when the invocation failed. */
  async call(event: Record<string, unknown>): Promise<RotationResult | undefined> {
    const { site, simulator, say } = this.scenario;
    const running = site.rotate.start(event);
    const label = `#${simulator.invocations}`;
    say(`${label} ${event.Step ?? JSON.stringify(event)}`);
    try {
      const result = await running;
      this.output.push(JSON.stringify(result));
      say(
        `${label} ${result.status} (${[result.report?.stage, ...result.findings.map(({ code }) => code)].join(", ")})`,
      );
      return result;
    } catch (error) {
      const { name, stack = "" } = error as Error;
      this.output.push(stack);
      say(`${label} failed: ${messageOf(error).slice(0, 140)}`);
      if (!(error instanceof SandboxError) && !EXPECTED_ERROR.test(name))
        this.witness.violate(`the handler broke: ${stack}`);
      return undefined;
    }
  }

  /** Starts one of the things that people and AWS ask for. */
  startRequest(): void {
    const { random } = this.scenario;
    const id = () => (random.chance(0.5) ? { requestId: `request-${random.integer(1, 4)}` } : {});
    const emergency = () => ({ action: "rotate", emergency: true, ...id() });
    this.#track(
      random.pick([
        () => this.#deliver({ action: "rotate", ...id() }),
        () => this.#deliver({ action: "rotate", ...id() }),
        () => this.#deliver(emergency()),
        () => this.#deliver(emergency()),
        () => this.#deliver({ ...emergency(), cutTraffic: random.chance(0.5) }),
        () => this.#deliver({ action: "rollback" }),
        () => this.#deliver({ action: "reconcile" }),
        () => this.#secretsManager(),
        () => this.#pause(),
      ]),
    );
  }

  startRotation(): void {
    this.#track(() =>
      this.scenario.random.chance(0.25) ? this.#secretsManager() : this.#deliver({ action: "rotate" }),
    );
  }

  startEmergency(more = {}): void {
    this.#track(() => this.#deliver({ action: "rotate", emergency: true, ...more }));
  }

  #track(work: () => Promise<unknown>): void {
    this.busy++;
    work().finally(() => this.busy--);
  }

  /** As Lambda delivers an asynchronous event: sometimes twice, and again after a failure. */
  async #deliver(event: Record<string, unknown>): Promise<void> {
    const { simulator, random } = this.scenario;
    const twin =
      random.chance(0.2) && simulator.clock.sleep(random.integer(0, MINUTE)).then(() => this.#request(event));
    for (let retry = 1; !(await this.#request(event)) && retry <= 2; retry++)
      await simulator.clock.sleep(retry * MINUTE);
    await twin;
  }

  #request(event: Record<string, unknown>) {
    if (event.action !== "reconcile") this.witness.disturbed();
    return this.call(event);
  }

  /** After a failure it goes on from the failed step or from the first, and in the end gives up. */
  async #secretsManager(): Promise<void> {
    const { site, simulator, random, say } = this.scenario;
    const { AWSPENDING, AWSCURRENT } = site.secret.state.labels;
    if (AWSPENDING && AWSPENDING !== AWSCURRENT) return say("RotateSecret is refused: AWSPENDING is taken");
    const ClientRequestToken = random.uuid();
    site.secret.label("AWSPENDING", ClientRequestToken);
    let attempts = random.integer(1, 5);
    for (let index = 0; index < STEPS.length && attempts > 0; ) {
      const event = {
        Step: STEPS[index],
        SecretId: site.secret.arn,
        ClientRequestToken,
        RotationToken: "rotation-token",
      };
      if (await this.#request(event)) {
        const isCurrent = site.secret.history.versions.some(
          ({ value }) => value.labels.AWSCURRENT === ClientRequestToken,
        );
        if (event.Step === "finishSecret" && !isCurrent)
          this.witness.violate("finishSecret returned, and its version was never current");
        if (!site.secret.state.values[ClientRequestToken])
          this.witness.violate(`${event.Step} returned with no token stored`);
        if (random.chance(0.9)) index++;
        continue;
      }
      attempts--;
      if (random.chance(0.5)) index = 0;
      await simulator.clock.sleep(30 * SECOND);
    }
  }

  async #pause(): Promise<void> {
    const { simulator, random } = this.scenario;
    const span = { from: simulator.clock.now(), to: Number.POSITIVE_INFINITY };
    this.witness.disturbances.push(span);
    await this.call({ action: "pause" });
    await simulator.clock.sleep(random.integer(1, 10) * MINUTE);
    while (!(await this.call({ action: "resume" }))) await simulator.clock.sleep(MINUTE);
    span.to = simulator.clock.now();
  }
}
