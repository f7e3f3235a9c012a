import { expect, test } from "vitest";
import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { createHandler } from "../../lib/rotation/run.ts";
import { ALB, RECONCILE, ROTATE, setUp } from "../rotation/harness.ts";

function withLaptop(skew, hasOwnConfig) {
  const context = setUp({ gates: ALB, world: { gateLag: 70 * SECOND } });
  const laptop = Object.assign(context.simulator.deploy("rotate", createHandler), { skew });
  if (hasOwnConfig) laptop.env.ORIGINLOCK_CONFIG = JSON.stringify(context.site.config);
  return { ...context, laptop };
}

const CLOCKS = [-MINUTE, MINUTE, 4 * MINUTE].flatMap((skew) =>
  [false, true].map((hasOwnConfig) => [skew, hasOwnConfig]),
);

test.each(CLOCKS)(
  "B9: a laptop that is %i ms out shortens no timer of the function's, nor the reverse (--config: %s)",
  async (...clock) => {
    const { site, laptop, clock: time, finish, refusals, expectOneToken } = withLaptop(...clock);
    const machines = clock[0] < 0 ? [laptop, site.rotate] : [site.rotate, laptop];
    await machines[0].invoke({ ...ROTATE, waitSeconds: 0 });
    await time.advance(20 * SECOND);
    await machines[1].invoke(RECONCILE);
    await finish();
    expectOneToken();
    expect(refusals()).toEqual([]);
  },
);

test.each(CLOCKS)("a laptop that is %i ms out takes a lease when it ends (--config: %s)", async (...clock) => {
  const { simulator, laptop, writes } = withLaptop(...clock);
  const endsAt = simulator.clock.now() + 40 * SECOND;
  simulator.dynamoDb.items.set("rotate#lease", {
    pk: { S: "rotate#lease" },
    holder: { S: "another" },
    expiresAt: { N: String(endsAt) },
  });
  await laptop.invoke({ ...ROTATE, waitSeconds: 0 });
  expect(writes()[0].sentAt - endsAt).toBeGreaterThan(-SECOND);
  expect(writes()[0].sentAt - endsAt).toBeLessThan(8 * SECOND);
});
