import { MINUTE } from "../../lib/base/clock.ts";
import type { Callers } from "./callers.ts";
import { configureDistribution } from "./configuration.ts";
import type { Exchange } from "./requests.ts";
import type { Scenario } from "./scenario.ts";
import type { Witness } from "./witness.ts";

/** Does what the findings and errors say, after a delay. It knows of no trouble that they do not name. */
export class Operator {
  readonly #doing = new Set<unknown>();

  constructor(
    private readonly scenario: Scenario,
    private readonly witness: Witness,
    private readonly callers: Callers,
  ) {}

  get isBusy(): boolean {
    return this.#doing.size > 0;
  }

  read({ result, error }: Exchange): void {
    const { scenario, witness, callers } = this;
    const holds = result?.findings.filter(({ level }) => level === "hold") ?? [];
    const told = error ?? holds.map(({ message }) => message).join("\n");
    for (const breakage of witness.broken.filter(({ clue }) => clue.test(told))) {
      this.#later(breakage, [10, 60], () => witness.mend(breakage));
    }
    if (told.includes('"originlock reconcile --force"') && !this.#doing.has("force")) {
      const isWilling = scenario.random.chance(result?.report?.leak?.next === "force" ? 0.7 : 0.2);
      this.#later("force", [1, 10], () => isWilling && callers.send({ action: "reconcile", force: true }));
    }
    for (const { code, resource, message } of holds) {
      const [, command] = /[Rr]un "originlock ((?:rotate|resume)[^"]*)"/.exec(message) ?? [];
      if (code === "unconfigured-distribution")
        this.#later(resource, [1, 30], () => configureDistribution(scenario, witness, resource));
      if (code === "paused" && callers.pausing === 0)
        this.#later(code, [1, 10], () => callers.send({ action: "resume" }));
      if ((code === "old-token-current" || code === "no-common-token") && command) {
        const event = {
          action: "rotate",
          emergency: command.includes("--emergency"),
          cutTraffic: command.includes("--cut-traffic"),
        };
        this.#later(code, [10, 20], () => callers.isStill(code) && callers.send(event));
      }
    }
  }

  #later(task: unknown, [least, most]: [number, number], act: () => unknown): void {
    const { simulator, random } = this.scenario;
    if (this.#doing.has(task)) return;
    this.#doing.add(task);
    simulator.clock.at(simulator.clock.now() + random.integer(least * MINUTE, most * MINUTE), () => {
      this.#doing.delete(task);
      act();
    });
  }
}
