import { beforeAll, describe, expect, test } from "vitest";
import { HOUR, MINUTE } from "../../lib/base/clock.ts";
import { makeFeed, publishFeed, SAMPLE_RANGES } from "../../lib/simulator/feed.ts";
import { FIRST_TOKEN } from "../../lib/simulator/site.ts";
import { deployedAccount } from "./account.ts";
import { datapointsIn, firesAt, seriesOf } from "./cloudwatch.ts";
import { refusals, statementsOf } from "./iam.ts";

const account = await deployedAccount();
const seen = {};

// The real functions, given only what Terraform rendered, in the order of an apply and then by their triggers.
beforeAll(async () => {
  const { simulator, site, ownGroups, functions, invokeAsTerraform, store, fire } = account;
  const { clock, dynamoDb } = simulator;
  const pass = (duration) => clock.run(clock.sleep(duration));
  const timed = async (name) => {
    const start = clock.now();
    return { ...(await invokeAsTerraform(name)), took: clock.now() - start };
  };
  dynamoDb.items.clear();
  publishFeed(simulator, makeFeed(clock.now()));

  await invokeAsTerraform("first_token");
  store(/fill/);
  seen.fill = await timed("fill_groups");
  seen.beforeAttaching = ownGroups.flatMap(({ rules }) => rules.map(({ cidr }) => cidr));
  site.gates[0].loadBalancer.groupIds = ownGroups.map(({ id }) => id);
  for (const distribution of site.distributions) site.send(distribution, FIRST_TOKEN);
  store(/./);
  seen.reconcile = await timed("reconcile_rotation");
  seen.countedWhileDeploying = [0, -1].map((index) => site.gates.at(index).counts());
  await invokeAsTerraform("reconcile_ranges");
  seen.datapoints = simulator.logs.flatMap(datapointsIn).map((point) => ({ ...point, at: clock.now() }));
  await fire("rotate-reconcile");
  seen.countedOnceDeployed = [0, -1].map((index) => site.gates.at(index).counts());
  seen.checkedOnceDeployed = site.gates[0].tokens();

  await fire("rotation");
  await pass(2 * HOUR);
  seen.rotation = await fire("rotate-reconcile");

  await functions["originlock-sync-ranges"].invoke(
    publishFeed(simulator, makeFeed(clock.now(), SAMPLE_RANGES.slice(1))),
  );
  await pass(25 * HOUR);
  seen.sync = await fire("sync-ranges-reconcile");
});

describe("an apply", () => {
  test("fills the groups before they are attached, and reports it as the module expects", () => {
    expect(seen.beforeAttaching).toEqual(expect.arrayContaining(["198.18.0.0/23", "198.51.100.7/32"]));
    expect(seen.fill.report.targets[0].missing).toEqual([]);
  });

  test("does not wait out a deployment, and a schedule starts the blocking afterwards", () => {
    expect(seen.reconcile.status).toBe("waiting");
    expect(seen.reconcile.took).toBeLessThan(2.5 * MINUTE);
    expect([seen.countedWhileDeploying, seen.countedOnceDeployed]).toEqual([
      [true, true],
      [false, false],
    ]);
  });

  test("has the rotator write the rule group's check, which keeps the metric that the manual names", () => {
    expect(seen.checkedOnceDeployed).toEqual([FIRST_TOKEN]);
    const { Rules } = account.simulator.waf.entities.get(account.site.gates[0].arn).settings;
    expect(Rules).toMatchObject([{ VisibilityConfig: { MetricName: "originlock-no-token" } }]);
  });

  test("leaves data that sets off no alarm", () => {
    const [{ at }] = seen.datapoints;
    const alarms = account.root.all("aws_cloudwatch_metric_alarm");
    const firing = (datapoints) => alarms.filter((alarm) => firesAt(alarm, datapoints, at, at + 5 * MINUTE));
    expect([firing(seen.datapoints), firing([]).length]).toEqual([[], 2]);
  });

  test("leaves schedules that see a rotation and a withdrawn range through", () => {
    const { site } = account;
    expect(seen.rotation.status).toBe("done");
    expect(site.tokenAt("AWSCURRENT")).not.toBe(FIRST_TOKEN);
    for (const gate of site.gates) expect(gate.tokens()).toEqual([site.tokenAt("AWSCURRENT")]);
    expect(seen.sync.steps.filter(({ action }) => action === "remove").length).toBeGreaterThan(0);
  });
});

describe("the rendered policies", () => {
  const NAMES = ["originlock-rotate", "originlock-sync-ranges"];
  const callsOf = (name) =>
    account.simulator.gateway.calls.filter((call) => call.caller === name && !call.request.role);
  const policyOf = (name) => statementsOf(account.root, `${name}-us-east-1`);

  test.each(NAMES)("allow every call that %s made", (name) => {
    expect(callsOf(name).some(({ isWrite, action }) => isWrite && !action.startsWith("dynamodb"))).toBe(true);
    expect(refusals(policyOf(name), callsOf(name))).toEqual([]);
  });

  test("allow every call made in the other account, through the remote role", () => {
    const calls = account.simulator.gateway.calls.filter(({ request }) => request.role);
    expect(new Set(calls.map(({ caller }) => caller)).size).toBe(2);
    expect(refusals(statementsOf(account.remote, "originlock-remote"), calls)).toEqual([]);
    expect(refusals(policyOf("originlock-rotate"), calls)).not.toEqual([]);
  });

  test.each(NAMES)("grant %s no action that it never uses", (name) => {
    const used = new Set(callsOf(name).map(({ action }) => action));
    const granted = policyOf(name).flatMap(({ Action }) => Action);
    // Lambda makes the first three calls, for the function.
    const unused = ["logs:CreateLogStream", "logs:PutLogEvents", "sqs:SendMessage"];
    expect(granted.filter((action) => !used.has(action))).toEqual(unused);
  });

  test("O4 let the search read WAF in an origin's region, and only in the role's own account", () => {
    const read = callsOf("originlock-rotate").find(({ action }) => action === "wafv2:GetWebACL");
    const refusedAt = (place) =>
      refusals(policyOf("originlock-rotate"), [
        { ...read, resources: [read.resources[0].replace(/us-east-1:\d+/, place)] },
      ]);
    expect(refusedAt(`ap-south-1:${read.request.account}`)).toEqual([]);
    expect(refusedAt("ap-south-1:999999999999")).toHaveLength(1);
  });

  test("T4 let the rotator update a web ACL that refers to a managed rule group, and not without that grant", () => {
    const lacking = policyOf("originlock-rotate").filter(({ Sid }) => Sid !== "KeepAclLinks");
    expect(refusals(lacking, callsOf("originlock-rotate"))).toEqual([
      expect.stringMatching(/UpdateWebACL.*managedruleset/),
    ]);
  });

  test("refuse the same writes on anyone else's resources, and any write to the configuration", () => {
    for (const name of NAMES) {
      for (const call of callsOf(name).filter(({ isWrite }) => isWrite)) {
        // A listener's grant covers each of its rules, so there it is the listener that must differ.
        const [arn] = call.resources;
        const other = arn.includes(account.site.gates[4].name) ? arn.replace(/\/\w+$/, "0$&") : `${arn}0`;
        expect(refusals(policyOf(name), [{ ...call, resources: [other] }])).toHaveLength(1);
      }
    }
    const put = callsOf("originlock-rotate").find(({ action }) => action === "dynamodb:PutItem");
    for (const S of ["rotate#config", "sync-ranges#config", "sync-ranges#fill"]) {
      const request = { body: JSON.stringify({ Item: { pk: { S } } }) };
      for (const name of NAMES) expect(refusals(policyOf(name), [{ ...put, request }])).toHaveLength(1);
    }
  });
});

describe("the alarms", () => {
  const datapoints = () => account.simulator.logs.flatMap(datapointsIn);
  const alarmsIn = (namespace) =>
    account.root.all("aws_cloudwatch_metric_alarm").filter((alarm) => alarm.namespace === namespace);

  test("each watch a series that a function emitted, whose last healthy value does not set it off", () => {
    expect(alarmsIn("originlock")).toHaveLength(9);
    for (const { alarm_name, namespace, metric_name, dimensions, comparison_operator, threshold } of alarmsIn(
      "originlock",
    )) {
      const last = datapoints().findLast((point) => point.series === seriesOf(namespace, metric_name, dimensions));
      expect(last, alarm_name).toBeDefined();
      const isBreaching = comparison_operator === "LessThanThreshold" ? last.value < threshold : last.value > threshold;
      expect(isBreaching, alarm_name).toBe(false);
    }
  });

  test("on errors watch Lambda's own count, which includes timeouts", () => {
    expect(alarmsIn("AWS/Lambda").map(({ metric_name, dimensions }) => [metric_name, dimensions])).toEqual([
      ["Errors", { FunctionName: "originlock-rotate" }],
      ["Errors", { FunctionName: "originlock-sync-ranges" }],
    ]);
  });

  test("share a dashboard that charts only emitted series", () => {
    const { widgets } = JSON.parse(account.root.one("aws_cloudwatch_dashboard.this[0]").dashboard_body);
    const charted = widgets
      .flatMap(({ properties }) => properties.metrics ?? [])
      .map(([namespace, metric, a, aValue, b, bValue]) => seriesOf(namespace, metric, { [a]: aValue, [b]: bValue }));
    expect(charted.length).toBeGreaterThan(0);
    expect(datapoints().map((point) => point.series)).toEqual(expect.arrayContaining(charted));
  });
});
