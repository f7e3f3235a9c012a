import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { dependenciesOf, initialised, isOffline } from "./cloud.ts";
import { KINDS, layEveryGate, WITHOUT_LOCK } from "./every-gate.ts";
import { editVerifier, liveSite, setAction } from "./live-site.ts";
import { lay } from "./recipes.ts";

const CAN_COUNT = ["ruleGroup", "otherGroup", "verifier"];
const CANNOT_COUNT = KINDS.filter((kind) => !CAN_COUNT.includes(kind));
const THOSE_THAT_COUNTED = ["HTTP API", "REST API", "web ACL main", "web ACL originlock"];
const THE_OTHERS = ["listener rule", "web ACL mine"];
const EVERY_LOCK = [...THOSE_THAT_COUNTED, ...THE_OTHERS, "groups"].sort();
const CLOSED = { listed: KINDS, isPortOpen: false };

// The modules are installed once, for all the steps.
const stack = isOffline && (await initialised("site", ({ cwd }) => layEveryGate(cwd, CLOSED)));
const site = liveSite(stack);

async function step(configuration) {
  layEveryGate(stack.cwd, configuration);
  await stack.terraform("get");
  return site.apply();
}

// Each step also checks that nothing refuses CloudFront: see live-site.ts.
describe.skipIf(!isOffline)("a live site with every kind of gate, through the manual's procedures", () => {
  afterAll(() => stack.remove());

  test("adopting: counting refuses nobody, and a rotation leaves the plan empty", async () => {
    await step({});
    await step({ listed: CAN_COUNT, mode: "count" });
    site.rotate();
    expect([site.refusingStrangers(), await stack.changes()]).toEqual([[], {}]);
  });

  test("count to block", async () => {
    await step({ listed: CAN_COUNT });
    site.rotate();
    expect(site.refusingStrangers()).toEqual(THOSE_THAT_COUNTED);
  });

  test("T31 the check of the port stops a site on port 80 before the old way in is closed", async () => {
    layEveryGate(stack.cwd, { listed: CAN_COUNT, recipes: ["port-check"] });
    stack.editFile("backdrop.tf", "https-only", "http-only");
    await expect(stack.terraform("plan")).rejects.toThrow("CloudFront connects to a port that the groups do not admit");
    await step({ listed: CAN_COUNT, recipes: ["port-check"], isPortOpen: false });
    expect(site.refusingStrangers()).toContain("groups");
  });

  test.each([
    ["those that cannot count", CAN_COUNT, CANNOT_COUNT, THE_OTHERS],
    ["those that can", CANNOT_COUNT, CAN_COUNT, THOSE_THAT_COUNTED],
  ])("changing the kind of gate, to %s", async (_, old, listed, locks) => {
    await step({ ...CLOSED, isWriting: true });
    if (listed === CANNOT_COUNT) await step(CLOSED);
    site.rotate();
    expect(site.refusingStrangers()).toEqual(EVERY_LOCK);
    site.pause();
    const lingering = old.filter((kind) => kind === "verifier");
    await step({ ...CLOSED, listed: [...listed, ...lingering], checking: listed });
    site.resume();
    if (lingering.length > 0) await step({ ...CLOSED, listed });
    site.rotate();
    expect(site.refusingStrangers()).toEqual([...locks, "groups"].sort());
  });

  test("T30 an incident, with time for an apply: count opens the rule groups, and the APIs that had a cache", async () => {
    await step({ ...CLOSED, isWriting: true, cacheSeconds: 30 });
    expect(dependenciesOf(stack, "aws_api_gateway_deployment", "main")).toContain("aws_api_gateway_authorizer.token");
    await step({ ...CLOSED, mode: "count" });
    expect(site.refusingStrangers()).toEqual([...THE_OTHERS, "groups"].sort());
    await step({ ...CLOSED, cacheSeconds: 30 });
  });

  test("T30 an incident, by hand: every gate opens, and afterwards is shut again", async () => {
    site.pause();
    editVerifier(stack, "app", { mode: "count" });
    expect(site.refusingStrangers()).toEqual(EVERY_LOCK);
    await step(CLOSED);

    const { id } = stack
      .inCloud("aws_wafv2_web_acl_association")
      .find(({ web_acl_arn }) => web_acl_arn.includes("/originlock/"));
    rmSync(join(stack.cloud, `aws_wafv2_web_acl_association.${id}.json`));
    const setDefault = (acl, action) => {
      const rule = { action: acl.default_action };
      setAction(rule, action);
      acl.default_action = rule.action;
    };
    stack.editCloud("aws_wafv2_web_acl", (acl) => {
      if (acl.name === "main") acl.rule[0].override_action = [{ count: [{}], none: [] }];
      if (acl.name === "mine") setDefault(acl, "allow");
    });
    stack.editCloud("aws_lb_listener_rule", (rule) => {
      const path_pattern = [{ values: ["/*"], regex_values: null }];
      const others = rule.condition.filter(({ http_header }) => http_header.length === 0);
      rule.condition = others.length > 0 ? others : [{ ...rule.condition[0], http_header: [], path_pattern }];
    });
    expect([site.refusingStrangers(), site.refusingCloudFront()]).toEqual([["groups"], []]);

    site.resume();
    await step(CLOSED);
    site.rotate();
    expect(site.refusingStrangers()).toEqual(EVERY_LOCK);
  });

  test("T22 removal: a rule that still ignores its condition keeps the check, which step 3 shows", async () => {
    site.pause();
    await step({ listed: KINDS, checking: ["listenerRule"] });
    expect(site.refusingStrangers()).toEqual(["listener rule"]);
  });

  test("T22 removal refuses nothing, and leaves nothing of the lock", async () => {
    await step({ listed: KINDS, checking: [] });
    expect(site.refusingStrangers()).toEqual([]);
    await step({});
    expect((await stack.state()).resources.filter(({ address }) => address.startsWith("module."))).toEqual([]);
  });
});

test.skipIf(!isOffline)(
  "T21 separate states: the recipe follows a rotation, and the token output does not",
  async () => {
    const [distribution] = /^resource "aws_cloudfront_distribution".*\n(.*\n)*?\}/m.exec(WITHOUT_LOCK);
    const lock = await initialised("lock", ({ cwd }) => layEveryGate(cwd, CLOSED));
    onTestFinished(lock.remove);
    const edge = join(lock.root, "edge");
    const inEdge = (...words) => lock.run("terraform", `-chdir=${edge}`, ...words, "-no-color");
    function layEdge(recipes) {
      const provider = WITHOUT_LOCK.slice(0, WITHOUT_LOCK.indexOf("resource"));
      lay(edge, recipes, "", `${provider}\n${distribution}`);
    }
    mkdirSync(lock.cloud);
    mkdirSync(join(edge, ".terraform"), { recursive: true });
    symlinkSync(lock.cloud, join(edge, ".terraform/offline-cloud"));
    // The load balancer is in the lock's state.
    const applyEdge = (...flags) => {
      for (const file of ["backdrop.tf", "recipe03_override.tf"].map((name) => join(edge, name)).filter(existsSync)) {
        const code = readFileSync(file, "utf8").replace(/resource "aws_lb" "main" \{\s*\}/, "");
        writeFileSync(file, code.replace("aws_lb.main.dns_name", '"origin.example"'));
      }
      return inEdge("apply", "-auto-approve", ...flags);
    };
    layEdge([]);
    await inEdge("init");
    await applyEdge();

    const [{ id }] = lock.inCloud("aws_cloudfront_distribution");
    const live = liveSite(lock);
    async function applyLock(configuration) {
      layEveryGate(lock.cwd, configuration);
      lock.editFile(
        "backdrop.tf",
        /^resource "aws_cloudfront_distribution".*\n(.*\n)*?\}/m,
        'output "lock" {\nvalue = module.originlock\nsensitive = true\n}',
      );
      for (const file of ["backdrop.tf", "recipe00_override.tf"])
        lock.editFile(file, "aws_cloudfront_distribution.main.id", `"${id}"`);
      await lock.terraform("get");
      await live.apply();
      return JSON.parse(await lock.terraform("output", "-json", "lock"));
    }
    const outputs = await applyLock({ listed: CAN_COUNT, mode: "count" });
    const passed = [`-var=origin_secret_arn=${outputs.secret_arn}`, `-var=origin_header_name=${outputs.header_name}`];
    layEdge(["other-state"]);
    await applyEdge(...passed);
    live.settle();
    const { token } = await applyLock({ ...CLOSED, isWriting: true });
    live.rotate();
    expect(await applyEdge(...passed)).toContain("No changes.");
    expect([live.refusingCloudFront(), live.refusingStrangers()]).toEqual([[], EVERY_LOCK]);

    lock.editFile("../edge/recipe03_override.tf", /trimspace.*/, `"${token}"`);
    await applyEdge(...passed);
    expect(new Set(live.refusingCloudFront())).toEqual(new Set([...THOSE_THAT_COUNTED, ...THE_OTHERS]));
  },
);

test.skipIf(!isOffline)("modules/site changes its kind of gate by way of both, and opens in an incident", async () => {
  const whole = await initialised("infra/examples/new-site");
  onTestFinished(whole.remove);
  const live = liveSite(whole);
  for (const [gate, locks] of [
    ["alb-rule", ["listener rule"]],
    ["both", ["listener rule", "web ACL originlock-site"]],
    ["waf", ["web ACL originlock-site"]],
    ["alb-rule", ["listener rule"]],
  ]) {
    await live.apply({ gate });
    live.rotate();
    expect(live.refusingStrangers()).toEqual(["groups", ...locks]);
  }
  live.pause();
  whole.editFile("main.tf", "deletion_protection =", 'default_action = "forward"\ndeletion_protection =');
  await live.apply({ gate: "alb-rule" });
  expect(live.refusingStrangers()).toEqual(["groups"]);
});
