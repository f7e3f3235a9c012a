import { MINUTE } from "../../lib/base/clock.ts";
import { ApiError } from "../../lib/simulator/api.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { addApp } from "../../lib/simulator/site-gates.ts";
import { stalePlanOverDeadSwitch } from "./ambush.ts";
import {
  breakSomething,
  countingRule,
  deadProbe,
  deletedGate,
  failingDistribution,
  failingEverywhere,
  failingGate,
  wrongAccount,
} from "./breakages.ts";
import type { Callers } from "./callers.ts";
import { changeSecret, reconfigure } from "./configuration.ts";
import { restore } from "./drift.ts";
import { isAimedAt } from "./ledger.ts";
import { TENANTS_TOKEN } from "./listeners.ts";
import { LEASE, type Scenario, type StagedSite, WORK } from "./scenario.ts";
import { forget } from "./trouble.ts";
import { unlist } from "./unlisted.ts";
import type { Witness } from "./witness.ts";

// One seed in sixteen is staged: a story that needs several things in the right order, with no other trouble to excuse it.

interface Story extends StagedSite {
  play(stage: {
    scenario: Scenario;
    witness: Witness;
    callers: Callers;
    at(minutes: number, act: () => unknown): void;
  }): void;
}

/** Runs `act` once, just after the first write that matches. */
function after({ simulator }: Scenario, action: RegExp, act: () => unknown): void {
  let isDone = false;
  simulator.gateway.afterWrite((call) => {
    if (isDone || !action.test(call.action)) return;
    isDone = true;
    act();
  });
}

function restoreTheFirst(scenario: Scenario, witness: Witness): void {
  scenario.say(`${restore(scenario, witness, 0)}`);
  witness.disturbed();
}

/** The configuration names a listener's one rule, and at that minute it gets another. */
function addUnlistedRule({ scenario, witness, at }: Parameters<Story["play"]>[0], minute: number): void {
  const { site, simulator } = scenario;
  for (const beside of site.gates.slice(0, 1)) {
    reconfigure(scenario, witness, `names the one rule of ${beside.name}`, {
      gates: [{ type: "alb-rule", arn: beside.arn }],
    });
    at(minute, () => {
      const app = addApp(simulator, beside, "late", FIRST_TOKEN);
      site.gates.push(app);
      unlist(scenario, witness, app);
    });
  }
}

const STORIES: Record<string, Story> = {
  "a cut behind a long switch": {
    distributions: 16,
    overlapMinutes: 0,
    play({ scenario, callers, at }) {
      at(1, () => callers.send({ action: "rotate" }));
      after(scenario, /UpdateDistribution/, () => callers.startEmergency({ cutTraffic: true }));
    },
  },
  "the table fails once a gate is cut": {
    distributions: 2,
    play({ scenario, witness, callers, at }) {
      const { site, simulator } = scenario;
      at(1, () => callers.startEmergency({ cutTraffic: true }));
      after(scenario, /wafv2:Update/, () => {
        const stop = simulator.gateway.intercept(({ action }) =>
          action.startsWith("dynamodb") ? { fail: "denied" } : undefined,
        );
        witness.disturbed(2 * MINUTE + LEASE);
        simulator.clock.at(witness.now + 2 * MINUTE, stop);
        simulator.clock.at(witness.now + WORK, () => {
          if (site.distributions.some((one) => site.sentBy(one).includes(FIRST_TOKEN)))
            witness.violate("G7: a cut's switch waited for the table");
        });
      });
    },
  },
  "a cut that cannot begin": {
    distributions: 2,
    play({ scenario, witness, callers, at }) {
      at(1, () => breakSomething(scenario, witness, failingEverywhere("PutSecretValue")));
      at(2, () => callers.startEmergency({ cutTraffic: true }));
    },
  },
  "a cut with one gate that cannot be written": {
    distributions: 2,
    play({ scenario, witness, callers, at }) {
      at(1, () => breakSomething(scenario, witness, failingGate(true)));
      at(2, () => callers.startEmergency({ cutTraffic: true }));
    },
  },
  "AWS misses a gate for a moment": {
    distributions: 2,
    overlapMinutes: 0,
    play({ scenario, witness, callers, at }) {
      const fail = new ApiError("NoSuchEntity", "Not found");
      at(1, () => breakSomething(scenario, witness, failingGate(true)));
      at(1, () => callers.startEmergency());
      at(2.4, () => {
        const [arn = ""] = witness.broken.flatMap(({ resources }) => resources);
        const stop = scenario.simulator.gateway.intercept((call) =>
          !call.isWrite && isAimedAt(call, arn) ? { fail } : undefined,
        );
        at(3.4, stop);
        witness.disturbed(MINUTE);
        callers.send({ action: "reconcile" });
      });
    },
  },
  "a distribution is looked for in the wrong account": {
    distributions: 2,
    play({ scenario, witness, callers, at }) {
      at(1, () => breakSomething(scenario, witness, wrongAccount));
      at(2, () => callers.startEmergency());
    },
  },
  "what was forced has been mended": {
    distributions: 2,
    play({ scenario, witness, callers, at }) {
      at(1, () => breakSomething(scenario, witness, failingGate(true)));
      at(2, () => callers.startEmergency());
      // The other gates have settled, and the operator has seldom forced it yet.
      at(3.4, () => {
        for (const breakage of witness.broken) witness.mend(breakage);
        callers.send({ action: "reconcile", force: true });
      });
    },
  },
  "a stale plan lands on a distribution that cannot be read": {
    distributions: 1,
    overlapMinutes: 10,
    play({ scenario, witness, callers, at }) {
      at(1, () => callers.send({ action: "rotate" }));
      at(8, () => breakSomething(scenario, witness, failingDistribution(false)));
      at(9, () => {
        for (const distribution of scenario.site.distributions) scenario.site.send(distribution, FIRST_TOKEN);
        witness.disturbed();
      });
    },
  },
  "an emergency with a probe that is down": {
    distributions: 1,
    hasProbes: true,
    play({ scenario, witness, callers, at }) {
      at(1, () => breakSomething(scenario, witness, deadProbe));
      at(2, () => callers.startEmergency());
    },
  },
  "an emergency with a rule that only counts": {
    distributions: 1,
    play({ scenario, witness, callers, at }) {
      at(1, () => breakSomething(scenario, witness, countingRule));
      at(2, () => callers.startEmergency());
    },
  },
  "the secret changes in an emergency": {
    distributions: 1,
    overlapMinutes: 60,
    play({ scenario, witness, callers, at }) {
      at(1, () => callers.startEmergency());
      at(scenario.random.pick([1.5, 3]), () => changeSecret(scenario, witness, scenario.random.chance(0.5)));
    },
  },
  "an old journal comes back in an emergency": {
    distributions: 1,
    overlapMinutes: 60,
    play({ scenario, witness, callers, at }) {
      at(1, () => callers.startEmergency());
      at(3, () => restoreTheFirst(scenario, witness));
    },
  },
  "an old journal comes back two rotations later": {
    distributions: 1,
    overlapMinutes: 0,
    play({ scenario, witness, callers, at }) {
      at(1, () => callers.send({ action: "rotate" }));
      at(13, () => callers.send({ action: "rotate" }));
      at(14.5, () => restoreTheFirst(scenario, witness));
    },
  },
  "an emergency under pause --all": {
    distributions: 1,
    play({ callers, at }) {
      at(1, () => callers.startEmergency());
      at(1.5, () => callers.startPause(true));
    },
  },
  "a disabled distribution is enabled after a rotation": {
    distributions: 1,
    overlapMinutes: 0,
    play({ scenario, witness, callers, at }) {
      forget(scenario, witness, scenario.startsAt + 12 * MINUTE);
      at(1, () => callers.send({ action: "rotate" }));
    },
  },
  "a deployment takes hours": {
    distributions: 1,
    overlapMinutes: 0,
    play({ scenario, callers, at }) {
      scenario.longestDeployment = scenario.simulator.timing.deployment = 170 * MINUTE;
      scenario.site.rotate.timeout = MINUTE;
      at(1, () => callers.send({ action: "rotate" }));
    },
  },
  "a rollback after the old token has gone": {
    distributions: 1,
    overlapMinutes: 0,
    play({ callers, at }) {
      at(1, () => callers.send({ action: "rotate" }));
      at(12, () => callers.send({ action: "rollback" }));
    },
  },
  "a check is not listed": {
    distributions: 1,
    play({ scenario, witness, callers, at }) {
      for (const gate of scenario.site.gates.slice(2)) unlist(scenario, witness, gate);
      at(1, () => callers.startRotation());
    },
  },
  "a check is not listed, and the secret is replaced": {
    distributions: 1,
    play({ scenario, witness, at }) {
      for (const gate of scenario.site.gates.slice(2)) unlist(scenario, witness, gate);
      at(1, () => changeSecret(scenario, witness, false));
    },
  },
  "a check appears while a rotation waits for the next reconcile": {
    distributions: 1,
    gates: [{ type: "alb-listener" }],
    play(stage) {
      stage.at(0.5, () => stage.callers.send({ action: "rotate", waitSeconds: 0 }));
      addUnlistedRule(stage, 1);
    },
  },
  "a check appears just after the switch": {
    distributions: 1,
    gates: [{ type: "alb-listener" }],
    overlapMinutes: 0,
    play(stage) {
      stage.at(1, () => stage.callers.send({ action: "rotate" }));
      addUnlistedRule(stage, 2.5);
    },
  },
  "a tenant's token is in our rule during an emergency": {
    distributions: 1,
    gates: [{ type: "alb-listener" }, { type: "waf-web-acl", everyPlace: true }],
    play({ scenario, witness, callers, at }) {
      at(1, () => {
        scenario.site.gates[0]?.set([FIRST_TOKEN, TENANTS_TOKEN]);
        witness.disturbed();
        callers.startEmergency();
      });
      at(20, () => {
        scenario.site.gates[0]?.set([]);
        witness.disturbed();
      });
    },
  },
  "a stale plan goes over a switch that died": {
    distributions: 1,
    play({ scenario, witness, callers, at }) {
      scenario.longestDeployment = scenario.simulator.timing.deployment = 30 * MINUTE;
      stalePlanOverDeadSwitch(scenario, witness, callers);
      // Lambda's retry would make the switch again, and so record it.
      witness.disturbed(MINUTE);
      at(1, () => callers.call({ action: "rotate" }));
    },
  },
  "a cut dies before its switch, with one gate that cannot be written": {
    distributions: 1,
    play({ scenario, witness, callers, at }) {
      at(1, () => breakSomething(scenario, witness, failingGate(true)));
      // With no retry, the switch is left to a reconcile.
      at(2, () => callers.call({ action: "rotate", emergency: true, cutTraffic: true }));
      const stop = scenario.simulator.gateway.intercept(({ action }) => {
        if (action !== "cloudfront:UpdateDistribution") return undefined;
        stop();
        witness.disturbed(LEASE);
        return { die: "before" };
      });
    },
  },
  "an emergency is forced past a distribution": {
    distributions: 2,
    play({ scenario, witness, callers, at }) {
      at(1, () => breakSomething(scenario, witness, failingDistribution(false)));
      at(2, () => callers.startEmergency({ waitSeconds: 0 }));
      at(8, () => callers.send({ action: "reconcile", force: true }));
    },
  },
  "an emergency with a gate that is deleted": {
    distributions: 1,
    play({ scenario, witness, callers, at }) {
      at(1, () => breakSomething(scenario, witness, deletedGate));
      at(2, () => callers.startEmergency());
    },
  },
  "a saved plan comes after its token has gone": {
    distributions: 1,
    overlapMinutes: 0,
    play({ scenario, witness, callers, at }) {
      at(1, () => callers.send({ action: "rotate" }));
      at(14, () => {
        scenario.longestDeployment = scenario.simulator.timing.deployment = 15 * MINUTE;
        for (const distribution of scenario.site.distributions) scenario.site.send(distribution, FIRST_TOKEN);
        witness.disturbed();
      });
    },
  },
  "a search fails as a gate does, while a check is not listed": {
    distributions: 1,
    gates: [{ type: "alb-rule" }, { type: "alb-rule" }],
    play({ scenario, witness, callers, at }) {
      for (const gate of scenario.site.gates.slice(1)) unlist(scenario, witness, gate);
      at(1, () => callers.send({ action: "rotate" }));
      after(scenario, /ModifyRule/, () => {
        const fail = new ApiError("ValidationError", "Something else is wrong");
        at(
          12,
          scenario.simulator.gateway.intercept(({ action }) =>
            action.endsWith("DescribeRules") ? { fail } : undefined,
          ),
        );
        witness.disturbed(12 * MINUTE);
      });
    },
  },
  "a slow laptop starts a rotation, and Lambda goes on with it": {
    distributions: 1,
    laptopSkew: -4 * MINUTE,
    play({ scenario, callers, at }) {
      at(1, () => callers.call({ action: "rotate", waitSeconds: 0 }, scenario.laptop));
      at(1.1, () => callers.call({ action: "reconcile" }, scenario.site.rotate));
    },
  },
  "a verifier's item is deleted, and a distribution loses its header": {
    distributions: 1,
    gates: [{ type: "verifier" }],
    play({ scenario, witness, at }) {
      const { site } = scenario;
      const distributions = site.distributions.map(({ id }) => ({ id, originIds: site.gates.map(({ name }) => name) }));
      reconfigure(scenario, witness, "names the origins", { distributions });
      at(1, () => {
        site.gates[0]?.set([]);
        for (const distribution of site.distributions) site.send(distribution, undefined);
        witness.disturbed();
      });
    },
  },
};

export function storyOf(seed: number): [name: string, story: Story] | undefined {
  const stories = Object.entries(STORIES);
  return seed % 16 === 12 ? stories[Math.floor(seed / 16) % stories.length] : undefined;
}

/** The seed; and, if it is staged, a few more that tell its story with other timings. */
export const retellingsOf = (seed: number): number[] =>
  Array.from({ length: storyOf(seed) ? 8 : 1 }, (_, turn) => seed + turn * 16 * Object.keys(STORIES).length);

export function stage([name, story]: [string, Story], scenario: Scenario, witness: Witness, callers: Callers): void {
  const { simulator, random, startsAt, longestDeployment, say } = scenario;
  say(`staged: ${name}`);
  simulator.timing.deployment = random.integer(MINUTE, longestDeployment);
  story.play({
    scenario,
    witness,
    callers,
    at: (minutes, act) => simulator.clock.at(startsAt + minutes * MINUTE, act),
  });
}
