import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { messageOf } from "../../lib/base/errors.ts";
import type { RotationResult } from "../../lib/rotation/report.ts";
import { SandboxError } from "../../lib/simulator/lambda.ts";
import type { Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

const STEPS = ["createSecret", "setSecret", "testSecret", "finishSecret"];
const EXPECTED_ERROR = /^(Aws|Conflict|Event|OutOfTime|UnfinishedStep|Resource)Error$/;

/** How an invocation ended. */
export interface Answer {
  at: number;
  event: Record<string, unknown>;
  result?: RotationResult;
  error?: string;
}

/** Everyone who invokes the rotator: the schedule, operators, and Secrets Manager. */
export class Callers {
  /** Every result and error, as text, for G5. */
  readonly output: string[] = [];
  readonly answers: Answer[] = [];
  /** How many callers have not finished, and how many of those are in a pause. */
  busy = 0;
  pausing = 0;

  constructor(
    private readonly scenario: Scenario,
    private readonly witness: Witness,
    private readonly listeners: { onStart(event: Answer["event"]): void; onAnswer(answer: Answer): void },
  ) {}

  /** Undefined when the invocation failed. */
  async call(event: Record<string, unknown>): Promise<RotationResult | undefined> {
    const { site, simulator, say, laptop, random } = this.scenario;
    const { witness } = this;
    const machine = laptop && random.chance(0.4) ? laptop : site.rotate;
    const running = machine.start(event);
    witness.invocations.set(simulator.invocations, { event, endsBy: witness.now + machine.timeout });
    const label = `#${simulator.invocations}`;
    say(`${label} ${event.Step ?? JSON.stringify(event)}${machine === laptop ? " on the laptop" : ""}`);
    this.listeners.onStart(event);
    const outcome = await running.then(
      (result) => {
        this.output.push(JSON.stringify(result));
        say(
          `${label} ${result.status} (${[result.report?.stage, ...result.findings.map(({ code }) => code)].join(", ")})`,
        );
        return { result };
      },
      (error) => {
        this.output.push(error.stack, error.message);
        say(`${label} failed: ${messageOf(error).slice(0, 140)}`);
        if (!(error instanceof SandboxError) && !EXPECTED_ERROR.test(error.name))
          witness.violate(`the handler broke: ${error.stack}`);
        return { error: messageOf(error) };
      },
    );
    const answer: Answer = { at: witness.now, event, ...outcome };
    this.answers.push(answer);
    this.listeners.onAnswer(answer);
    return answer.result;
  }

  /** Whether the latest report still comes with this hold. */
  isStill(code: string): boolean {
    const findings = this.answers.findLast(({ result }) => result?.report)?.result?.findings ?? [];
    return findings.some((finding) => finding.code === code && finding.level === "hold");
  }

  send(event: Record<string, unknown>): void {
    this.#track(() => this.#deliver(event));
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
        () => this.#pause(random.chance(0.4)),
      ]),
    );
  }

  startRotation(): void {
    this.#track(() =>
      this.scenario.random.chance(0.25) ? this.#secretsManager() : this.#deliver({ action: "rotate" }),
    );
  }

  startEmergency(more = {}): void {
    this.send({ action: "rotate", emergency: true, ...more });
  }

  startPause(all: boolean): void {
    this.#track(() => this.#pause(all));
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
    if (event.action !== "reconcile" || event.force) this.witness.disturbed();
    return this.call(event);
  }

  /** After a failure it goes on from the failed step or from the first, and in the end gives up. */
  async #secretsManager(): Promise<void> {
    const { site, simulator, random, say } = this.scenario;
    const { secret } = site;
    const { AWSPENDING, AWSCURRENT } = secret.state.labels;
    if (AWSPENDING && AWSPENDING !== AWSCURRENT) return say("RotateSecret is refused: AWSPENDING is taken");
    const ClientRequestToken = random.uuid();
    secret.label("AWSPENDING", ClientRequestToken);
    let attempts = random.integer(1, 5);
    for (let index = 0; index < STEPS.length && attempts > 0; ) {
      const event = {
        Step: STEPS[index],
        SecretId: secret.arn,
        ClientRequestToken,
        RotationToken: "rotation-token",
      };
      if (await this.#request(event)) {
        const isCurrent = secret.history.versions.some(({ value }) => value.labels.AWSCURRENT === ClientRequestToken);
        if (event.Step === "finishSecret" && !isCurrent)
          this.witness.violate("finishSecret returned, and its version was never current");
        if (!secret.state.values[ClientRequestToken])
          this.witness.violate(`${event.Step} returned with no token stored`);
        if (random.chance(0.9)) index++;
        continue;
      }
      attempts--;
      if (random.chance(0.5)) index = 0;
      await simulator.clock.sleep(30 * SECOND);
    }
  }

  async #pause(all: boolean): Promise<void> {
    const { simulator, random } = this.scenario;
    const span = { from: simulator.clock.now(), to: Number.POSITIVE_INFINITY };
    this.witness.disturbances.push(span);
    this.pausing++;
    await this.call({ action: "pause", all });
    await simulator.clock.sleep(random.integer(1, 10) * MINUTE);
    while (!(await this.call({ action: "resume" }))) await simulator.clock.sleep(MINUTE);
    span.to = simulator.clock.now();
    this.pausing--;
  }
}
