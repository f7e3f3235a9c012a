import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Account } from "./account.ts";
import { acl, check } from "./shapes.ts";

test("the manual's sample is what the command prints", async () => {
  const account = new Account();
  account.guardWith(acl([check("Count")]));
  const { stdout } = await account.run();
  expect(/\$ originlock audit.*?\n(.*?)```/s.exec(readFileSync("docs/audit.md", "utf8"))[1]).toBe(stdout);
});
