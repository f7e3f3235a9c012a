import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { LIMITS, parseSyncConfig } from "../../lib/ranges/config.ts";
import { parseSyncEvent } from "../../lib/ranges/event.ts";
import { SAMPLE_RANGES } from "../../lib/simulator/feed.ts";
import { deploy } from "./deployment.ts";

const groups = (keys = {}) => ({ type: "security-groups", groupIds: ["sg-1"], ...keys });
const withTarget = (keys) => ({ targets: [groups(keys)] });
const BALANCER = "arn:aws:elasticloadbalancing:eu-west-1:111122223333:loadbalancer/app/web/1";

describe("the configuration", () => {
  it("needs only a target's groups", () => {
    expect(parseSyncConfig(withTarget({}))).toMatchObject({
      services: ["CLOUDFRONT_ORIGIN_FACING"],
      feedUrl: "https://ip-ranges.amazonaws.com/ip-ranges.json",
      retireAfterSeconds: 86_400,
      targets: [{ ports: [443], ipv6: true, rulesPerGroup: 60, extraCidrs: [], adopt: false }],
    });
  });

  it.each([
    [{}, "targets is missing: add it"],
    [{ targets: [] }, "targets must list at least 1"],
    [{ targets: Array(LIMITS.targets + 1).fill(groups()) }, "targets may list at most 50"],
    [{ targets: [{ type: "nacl" }] }, 'targets[0].type must be a target of type "security-groups"'],
    [{ targets: [groups(), groups({ ports: [80] })] }, "targets[1] lists sg-1 again"],
    [{ targets: [{ type: "waf-ip-set", arn: "ranges" }] }, "targets[0].arn must be the ARN of an IP set"],
    [withTarget({ groupIds: ["sg-1", "sg-1"] }), "targets[0] lists sg-1 again"],
    [withTarget({ groupIds: ["web"] }), "targets[0].groupIds[0] must be a security group's id"],
    [withTarget({ port: [443] }), 'targets[0].port is not a known key: did you mean "ports"?'],
    [withTarget({ ports: ["443"] }), "targets[0].ports[0] must be a whole number from 1 to 65535"],
    [withTarget({ ports: [443, 443] }), "targets[0].ports lists 443 twice"],
    [withTarget({ rulesPerGroup: 0 }), "targets[0].rulesPerGroup must be a whole number from 1 to 1000"],
    [withTarget({ extraCidrs: ["0.0.0.0/0"] }), "extraCidrs would admit every address"],
    [withTarget({ extraCidrs: ["0.0.0.0/1", "128.0.0.0/1"] }), "extraCidrs would admit every address"],
    [withTarget({ extraCidrs: ["2001:db8::1/32"] }), "write 2001:db8::1/128 for the one host, or 2001:db8::/32"],
    ...["", "10.0.0/8", "010.0.0.0/8", "10.0.0.0/", "10.0.0.0/33", "fe80::1%eth0", "example.com"].map((text) => [
      withTarget({ extraCidrs: [text] }),
      "extraCidrs[0] must be an address or a CIDR range",
    ]),
    [withTarget({ region: "us-east-1", loadBalancerArn: BALANCER }), "its load balancer is in eu-west-1"],
    [{ ...withTarget({}), feedUrl: "http://example.com/ranges.json" }, "feedUrl must be an https:// URL"],
    [{ ...withTarget({}), services: ["cloudfront"] }, "services[0] must be a service as ip-ranges.json names it"],
    [{ ...withTarget({}), retireAfterSeconds: -1 }, "retireAfterSeconds must be a number of seconds"],
  ])("%# is refused with its key and the remedy", (config, message) => {
    expect(() => parseSyncConfig(config)).toThrow(message);
  });
});

describe("an event", () => {
  const notification = (...messages) => ({ Records: messages.map((Message) => ({ Sns: { Message } })) });

  it.each([[{}], [null], ["reconcile"], [{ action: "rotate" }], [{ Records: [] }], [{ Records: [{ s3: {} }] }]])(
    "%j is an error that lists the valid ones, before any call",
    async (event) => {
      const site = deploy();
      await expect(site.lambda.invoke(event)).rejects.toThrow(/reconcile, status, pause, resume.*SNS notification/);
      expect(site.gateway.calls).toEqual([]);
    },
  );

  it.each([
    [{ action: "reconcile", force: "yes" }, "force must be true or false"],
    [{ action: "reconcile", dryrun: true }, 'did you mean "dryRun"?'],
    [{ action: "status", force: true }, "force is not a known key"],
    [{ ...notification("{}"), dryRun: "true" }, "dryRun must be true or false"],
  ])("%j is refused by its key", (event, message) => {
    expect(() => parseSyncEvent(event)).toThrow(message);
  });

  it("gives the newest of several messages as its hint, and none for one that cannot be read", () => {
    const messages = ['{"synctoken":"9","md5":"a"}', "hello", '{"synctoken":"10","md5":"b"}'];
    expect(parseSyncEvent(notification(...messages)).hint).toEqual({ syncToken: 10, md5: "b" });
    expect(parseSyncEvent(notification("hello"))).toEqual({ action: "reconcile" });
  });
});

describe("the sample event", () => {
  const outcomes = {
    "dry-run.json": ["done", 0],
    "fill.json": ["done", 8],
    "force.json": ["done", 8],
    "notification.json": ["done", 8],
    "pause.json": ["done", 0],
    "reconcile.json": ["done", 8],
    "resume.json": ["done", 0],
    "schedule.json": ["done", 8],
    "status.json": ["waiting", 0],
  };

  it.each(readdirSync("events/sync-ranges"))("%s runs", async (name) => {
    const site = deploy();
    site.publish(SAMPLE_RANGES);
    const { items } = site.simulator.dynamoDb;
    items.set("sync-ranges#fill", items.get("sync-ranges#config"));
    const { status } = await site.lambda.invoke(JSON.parse(readFileSync(`events/sync-ranges/${name}`, "utf8")));
    expect([status, site.group.rules.length]).toEqual(outcomes[name]);
  });
});
