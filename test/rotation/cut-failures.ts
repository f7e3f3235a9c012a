import { describe, expect, test } from "vitest";
import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { CUT, RECONCILE, seen } from "./harness.ts";

const GATES = [{ type: "waf-rule-group" }, { type: "waf-web-acl", elsewhere: true }, { type: "alb-rule" }];

export const firstCutAt = ({ gates }) =>
  Math.min(
    ...gates.flatMap((gate) =>
      gate.history.versions.flatMap(({ writtenAt }, index) =>
        gate.tokens(index).includes(FIRST_TOKEN) ? [] : writtenAt,
      ),
    ),
  );

/** Each kind of call that a cut makes fails in turn, in each of these ways, from each of these moments on. */
export const describeCutsWithOneCallFailing = (failures, starts) =>
  describe("B1: a cut switches every distribution that it can, once it has cut a gate", async () => {
    const healthy = await seen({ gates: GATES });
    const from = healthy.gateway.calls.length;
    await healthy.finish(CUT);
    const actions = [...new Set(healthy.gateway.calls.slice(from).map(({ action }) => action))];

    test("and it makes 23 kinds of call", () => expect(actions).toHaveLength(23));

    const cases = actions.flatMap((action) => failures.flatMap((fail) => starts.map((start) => [action, fail, start])));
    test.each(cases)("with %s always %s from %s", async (action, fail, start) => {
      const { site, clock, gateway, failAlways, finish, invoke, expectOneToken } = await seen({
        gates: GATES,
        timing: { pollSeconds: 100 },
      });
      const target = /(Get|Update)Distribution/.test(action) ? site.distributions[1] : {};
      const trigger = {
        "the mint": /PutSecretValue/,
        "the first gate's write": /UpdateRuleGroup|UpdateWebACL|ModifyRule/,
      }[start];
      let mend = trigger ? undefined : failAlways(new RegExp(action), fail, target);
      gateway.afterWrite((call) => {
        if (!mend && trigger.test(call.action)) mend = failAlways(new RegExp(action), fail, target);
      });
      const answer = await invoke({ ...CUT, waitSeconds: 0 }).catch((error) => error);

      const cutAt = firstCutAt(site);
      const needsNoToken = !/SecretValue|dynamodb/.test(action);
      if (needsNoToken || start === "the first gate's write") expect(cutAt).toBeLessThan(Number.POSITIVE_INFINITY);
      const switchedAt = site.distributions
        .filter((one) => one !== target)
        .map(({ history }) => history.versions[1]?.writtenAt);
      for (const time of switchedAt) {
        if (Number.isFinite(cutAt)) expect(time - cutAt).toBeLessThan(10 * SECOND);
        else expect([time, answer.status ?? "failed"]).toEqual([undefined, expect.stringMatching(/held|failed/)]);
      }

      mend();
      await clock.advance(2 * MINUTE);
      expect((await finish(answer instanceof Error ? CUT : RECONCILE)).status).toBe("done");
      expect(expectOneToken()).not.toBe(FIRST_TOKEN);
    });
  });
