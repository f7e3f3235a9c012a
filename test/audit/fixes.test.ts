import { expect, test } from "vitest";
import { headerIs } from "../../lib/simulator/site-gates.ts";
import { not, or, pathStarts } from "../rotation/shapes.ts";
import { checkFixes } from "./generated/checks.ts";
import { TENANTS, wafRule } from "./generated/sites.ts";
import { TOKEN } from "./shapes.ts";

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
