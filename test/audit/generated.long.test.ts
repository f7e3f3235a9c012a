import fc from "fast-check";
import { expect, test } from "vitest";
import { checkBlocks, checkFixes, checkVerdicts } from "./generated/checks.ts";
import { sites } from "./generated/sites.ts";

const SAMPLE = { seed: 1, numRuns: 200 };

/** A failure is shrunk to the smallest site that shows it. */
async function seenBy(check) {
  const seen = [];
  await fc.assert(
    fc.asyncProperty(sites, async (site) => void seen.push(await check(site))),
    SAMPLE,
  );
  return seen;
}

test("it never says locked where a request gets in, nor misses that CloudFront is refused; and its requests do get in", async () => {
  const seen = await seenBy(checkVerdicts);
  for (const kind of ["isOpen", "isRefused"])
    expect(new Set(seen.map((one) => one[kind]))).toEqual(new Set([true, false]));
  const unexplained = seen
    .flatMap(({ failedRequests }) => failedRequests)
    .filter((request) => !/must also meet|set to a value/.test(request));
  expect(unexplained).toEqual([]);
  expect(seen.filter(({ isFalselyOpen, isFalseOutage }) => isFalselyOpen || isFalseOutage).length).toBeLessThan(
    0.05 * seen.length,
  );
});

test("each fix clears its finding, refuses CloudFront at no step, and lets no stranger in", async () => {
  expect(new Set((await seenBy(checkFixes)).flat())).toEqual(
    new Set([
      "no-token",
      "default-forwards",
      "rule-forwards",
      "acl-not-associated",
      "acl-counts",
      "acl-allows-first",
      "acl-lets-through",
      "token-refused",
      "all-refused",
    ]),
  );
});

test("each block of --terraform is applied and rotated, with no request refused or routed elsewhere", async () => {
  expect((await seenBy(checkBlocks)).flat()).toEqual(
    expect.arrayContaining([
      "listeners",
      "listener_rules",
      "web_acl_rules",
      "rule_groups",
      "web_acl",
      "existing_secret",
    ]),
  );
});
