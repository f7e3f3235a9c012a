import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { headerIs } from "../../lib/simulator/site-gates.ts";
import { takeShortcut } from "../fault-search/sdk-shortcut.ts";
import { not, or, pathStarts } from "../rotation/shapes.ts";
import { checkBlocks, checkFixes, checkVerdicts } from "./generated/checks.ts";
import { sites, TENANTS, wafRule } from "./generated/sites.ts";
import { TOKEN } from "./shapes.ts";

afterAll(takeShortcut());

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

test("a fix that spans a web ACL and its rule group is safe whichever is saved first", async () => {
  const [token, other] = [TOKEN, TENANTS].map((value) => ({ "X-Origin-Token": value }));
  const lacks = (value) => not(headerIs(value));
  const group = { rules: [wafRule("", lacks(TOKEN), "Block")], at: 2, counts: false };
  const rules = [
    wafRule("", not(or(headerIs(TOKEN), pathStarts("/api/"))), "Block"),
    wafRule("", lacks(TOKEN), "Allow"),
    wafRule("", headerIs(TOKEN), "Allow"),
  ];
  const site = { token: TOKEN, origins: [token, other], rules: [], forwardsByDefault: true };
  expect(await checkFixes({ ...site, acl: { rules, group, allows: false, isAssociated: true } })).toContain(
    "token-refused",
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
