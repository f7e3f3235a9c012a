import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { messageOf } from "../../lib/base/errors.ts";
import type { RotationResult } from "../../lib/rotation/report.ts";
import { SandboxError } from "../../lib/simulator/lambda.ts";
import { NEVER } from "./ledger.ts";
import type { Exchange } from "./requests.ts";
import type { Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

const STEPS = ["createSecret", "setSecret", "testSecret", "finishSecret"];
const EXPECTED_ERROR = /^(Aws|Conflict|Event|OutOfTime|UnfinishedStep|Resource)Error$/;

/** Everyone who invokes the rotator: the schedule, operators, and Secrets Manager. */
export class Callers {
  /** Every result and error, as text, for G5. */
  readonly output: string[] = [];
  /** How many callers have not finished, and how many of those are in a pause. */
  busy = 0;
  pausing = 0;
  #lastReported: RotationResult | undefined;

  constructor(
    private readonly scenario: Scenario,
    private readonly witness: Witness,
    private readonly onStart: (event: Exchange["event"]) => void,
  ) {}

  /** Undefined when the invocation failed. */
  async call(event: Record<string, unknown>, machine = this.#anyMachine()): Promise<RotationResult | undefined> {
    const { site, simulator, say, laptop } = this.scenario;
    const { witness } = this;
    this.onStart(event);
    const running = machine.start(event);
    const times = { sentAt: witness.now, timesOutAt: witness.now + machine.timeout, actedAt: NEVER, endedAt: NEVER };
    const exchange: Exchange = { event, token: site.tokenAt("AWSCURRENT") ?? "", ...times };
    witness.requests.byInvocation.set(simulator.invocations, exchange);
    const label = `#${simulator.invocations}`;
    say(`${label} ${event.Step ?? JSON.stringify(event)}${machine === laptop ? " on the laptop" : ""}`);
    const outcome = await running.then(
      (result) => {
        this.output.push(JSON.stringify(result));
        if (result.report) this.#lastReported = result;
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
    Object.assign(exchange, outcome, { endedAt: witness.now });
    for (const listener of witness.requests.listeners) listener(exchange);
    return exchange.result;
  }

  /** Whether the latest report still comes with this hold. */
  isStill(code: string): boolean {
    const findings = this.#lastReported?.findings ?? [];
    return findings.some((finding) => finding.code === code && finding.level === "hold");
  }

  send(event: Record<string, unknown>): void {
    this.#track(() => this.#deliver(event));
  }

  /** Starts one of the things that people and AWS ask for. */
  startRequest(): void {
    const { random } = this.scenario;
    const id = () => (random.chance(0.5) ? { requestId: `request-${random.integer(1, 4)}` } : {});
    // The command waits for nothing, and so has its answer at once.
    const wait = random.chance(0.3) ? { waitSeconds: 0 } : {};
    const emergency = () => ({ action: "rotate", emergency: true, ...id(), ...wait });
    this.#track(
      random.pick([
        () => this.#deliver({ action: "rotate", ...id(), ...wait }),
        () => this.#deliver(this.#scheduled()),
        () => this.#deliver(emergency()),
        () => this.#deliver(emergency()),
        () => this.#deliver({ ...emergency(), cutTraffic: random.chance(0.5) }),
        () => this.#deliver({ action: "rollback", ...wait }),
        () => this.#deliver({ action: "reconcile" }),
        () => this.#secretsManager(),
        () => this.#pause(random.chance(0.4)),
      ]),
    );
  }

  startRotation(): void {
    const byHand = () => this.#deliver({ action: "rotate" });
    const bySchedule = () => this.#deliver(this.#scheduled());
    this.#track(this.scenario.random.pick([byHand, byHand, bySchedule, () => this.#secretsManager()]));
  }

  startEmergency(more = {}): void {
    this.send({ action: "rotate", emergency: true, ...more });
  }

  startPause(all: boolean): void {
    this.#track(() => this.#pause(all));
  }

  #anyMachine() {
    const { site, laptop, random } = this.scenario;
    return laptop && random.chance(0.4) ? laptop : site.rotate;
  }

  #scheduled() {
    return { id: this.scenario.random.uuid(), "detail-type": "Scheduled Event", source: "aws.events" };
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
