import fc from "fast-check";
import { expect, it } from "vitest";
import { admitsThroughout, takeovers } from "./takeovers.ts";

it("from any starting rules, ours or adopted, each site admits what it did and is still published, after every write", async () => {
  expect(await admitsThroughout(fc.sample(takeovers, { seed: 21, numRuns: 1000 }))).toBeGreaterThan(1000);
});
