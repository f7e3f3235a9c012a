import { expect, test } from "vitest";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { ROTATE, setUp } from "./harness.ts";

const quick = () => setUp({ timing: { overlapSeconds: 0, pollSeconds: 100 }, world: { deployment: 90_000 } });

test.each(["before", "after"])(
  "a kill %s each single call of a rotation refuses nothing and ends on one new token",
  async (die) => {
    const whole = quick();
    await whole.finish(ROTATE);
    const { length } = whole.gateway.calls;
    expect(length).toBeGreaterThan(100);

    for (let victim = 0; victim < length; victim++) {
      const { gateway, invoke, finish, refusals, expectOneToken, tokensMade } = quick();
      let index = 0;
      gateway.intercept(() => (index++ === victim ? { die } : undefined));
      const event = { ...ROTATE, requestId: "once" };
      await expect(invoke(event)).rejects.toThrow("Runtime.ExitError");
      // Lambda sends a failed event again.
      expect((await finish(event)).status, `call ${victim}`).toBe("done");
      expect(expectOneToken()).not.toBe(FIRST_TOKEN);
      expect([tokensMade(), refusals()], `call ${victim}`).toEqual([1, []]);
    }
  },
);
