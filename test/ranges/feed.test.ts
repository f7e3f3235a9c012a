import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { MINUTE, SECOND } from "../../lib/base/clock.ts";
import { FEED_URL, makeFeed, notificationOf } from "../../lib/simulator/feed.ts";
import { codesOf, DAY, deploy, separate, stepsOf } from "./deployment.ts";

const MEGABYTE = 1024 * 1024;

/** A synced group, and a URL that then gives each answer in turn, the last one for good. */
async function serving(makeAnswers) {
  const site = deploy({ config: { retireAfterSeconds: 0 } });
  await site.sync(separate(4));
  await site.clock.advance(MINUTE);
  site.takeCalls();
  const file = (ranges, age = 0, service?) => makeFeed(site.clock.now() - age, ranges, service);
  const answers = [makeAnswers(file)].flat();
  const requests = [];
  site.simulator.web.set(FEED_URL, (init) => {
    const answer = answers[Math.min(requests.push(init), answers.length) - 1];
    return typeof answer === "string" ? new Response(answer) : answer();
  });
  return { site, answers, requests, syncToken: site.journal().syncToken };
}

const listing = (cidr) => (file) => file([...separate(5), cidr]);

describe("a file is refused, with no EC2 call and the syncToken unchanged, when it", () => {
  it.each([
    ["is cut short", (file) => file(separate(5)).slice(0, -9), /not valid JSON/],
    ["is an error page", () => "<html>Oops</html>", /not valid JSON/],
    ["is JSON of another shape", () => "null", /lacks a numeric syncToken/],
    ["has a syncToken that is no number", (file) => file(separate(5)).replace(/"\d+"/, '"soon"'), /numeric syncToken/],
    ["lists nothing for the service", (file) => file(separate(5), 0, "S3"), /nothing for CLOUDFRONT_ORIGIN_FACING/],
    ["lists the whole world", listing("0.0.0.0/0"), /0\.0\.0\.0\/0, which is wider than \/8/],
    ["lists a /7", listing("52.0.0.0/7"), /wider than \/8/],
    ["lists a /7 in pieces", (file) => file(["52.0.0.0/8", "53.0.0.0/8"]), /52\.0\.0\.0\/7, which is wider/],
    ["lists an IPv6 /15", listing("2600::/15"), /wider than \/16/],
    ["lists a private range", listing("172.20.0.0/16"), /172\.20\.0\.0\/16, which holds private/],
    ["lists a range that holds a private one", listing("192.0.0.0/8"), /holds private/],
    ["lists a private IPv6 range", listing("fd00:1::/32"), /holds private/],
    ["lists a range with host bits", listing("52.1.2.3/16"), /"52.1.2.3\/16", which is not an ipv4 range/],
    ["lists an impossible address", listing("52.300.0.0/16"), /not an ipv4 range/],
    ["lists an impossible length", listing("52.1.0.0/33"), /not an ipv4 range/],
    [
      "has an entry without a range",
      (file) => file(separate(5)).replace('"ip_prefix":"198', '"ip":"198'),
      /lists null/,
    ],
    ["is not found", () => () => new Response("", { status: 404 }), /answered 404/],
    ["redirects", () => () => Response.redirect("http://example.com/ranges.json"), /answered 302/],
  ])("%s", async (_, makeAnswer, message) => {
    const { site, syncToken } = await serving(makeAnswer);
    await expect(site.reconcile({ force: true })).rejects.toThrow(message);
    expect([site.takeCalls(), site.journal().syncToken, site.metrics().Success]).toEqual([[], syncToken, 0]);
  });
});

describe("the download", () => {
  it("takes unknown fields and services, whatever those list, and a byte order mark", async () => {
    const { site } = await serving((file) => {
      const { prefixes, ipv6_prefixes: _, ...rest } = JSON.parse(file([...separate(4), "52.0.0.0/8"]));
      const odd = [null, { service: "NEW", ip_prefix: "10.0.0.0/4" }];
      return `\uFEFF${JSON.stringify({ ...rest, news: {}, prefixes: [...odd, ...prefixes.map((one) => ({ ...one, zone: 1 }))] })}`;
    });
    expect(stepsOf(await site.reconcile())).toEqual(["add 52.0.0.0/8 443"]);
  });

  it("is tried again after a broken connection, a 503 and a cut body", async () => {
    const { site, requests } = await serving((file) => [
      () => Promise.reject(new TypeError("fetch failed", { cause: new Error("ECONNRESET") })),
      () => new Response("", { status: 503 }),
      "{",
      file(separate(5)),
    ]);
    expect((await site.reconcile()).steps).toHaveLength(1);
    expect(requests).toHaveLength(4);
  });

  it("gives up on a body that stalls, and holds no lease meanwhile", async () => {
    const { site, requests } = await serving(() => () => new Response(new ReadableStream()));
    const started = site.clock.now();
    await expect(site.reconcile()).rejects.toThrow(/took over 20 s/);
    expect(site.clock.now() - started).toBeLessThan(90 * SECOND);
    expect(requests.map(({ signal }) => signal.aborted)).toEqual(Array(4).fill(true));
    expect(site.gateway.calls.filter(({ isWrite }) => isWrite)).toEqual([]);
  });

  it("ends before a short invocation does", async () => {
    const { site } = await serving(() => () => new Promise(() => {}));
    site.lambda.timeout = 5 * SECOND;
    await expect(site.reconcile()).rejects.toThrow(/the download took over/);
  });

  it.each([
    ["says that it is", { "content-length": String(65 * MEGABYTE) }, 1],
    ["turns out to be", {}, 66],
  ])("stops at once, and for good, when the file %s over 64 MB", async (_, headers, mostChunks) => {
    const chunk = new Uint8Array(MEGABYTE);
    let chunks = 0;
    const endless = () => new ReadableStream({ pull: (stream) => stream.enqueue(++chunks && chunk) });
    const { site, requests } = await serving(() => () => new Response(endless(), { headers }));
    await expect(site.reconcile()).rejects.toThrow(/larger than 64 MB/);
    expect(requests).toHaveLength(1);
    expect(chunks).toBeLessThanOrEqual(mostChunks);
  });

  it("does not show a signed URL's query", async () => {
    const site = deploy({ config: { feedUrl: "https://mirror.example/ranges.json?signature=abc" } });
    site.simulator.web.set("https://mirror.example/ranges.json?signature=abc", () => new Response(""));
    await expect(site.reconcile()).rejects.toThrow("at https://mirror.example/ranges.json was not used");
  });
});

describe("a notification", () => {
  it("never chooses the URL", async () => {
    const { site, answers } = await serving((file) => file(separate(5)));
    site.simulator.web.set(
      "https://elsewhere.example/",
      () => new Response(makeFeed(site.clock.now(), ["52.0.0.0/8"])),
    );
    const event = JSON.parse(
      JSON.stringify(notificationOf(answers[0])).replace(FEED_URL, "https://elsewhere.example/"),
    );
    expect(stepsOf(await site.lambda.invoke(event))).toEqual(["add 198.18.8.0/24 443"]);
  });

  it("that is ahead of the URL has the download tried again", async () => {
    const { site, answers } = await serving((file) => [file(separate(4), 9 * SECOND), file(separate(5))]);
    expect((await site.lambda.invoke(notificationOf(answers[1]))).steps).toHaveLength(1);
  });

  it("that stays ahead of the URL fails, so that Lambda retries it", async () => {
    const { site } = await serving((file) => file(separate(5), 9 * SECOND));
    const event = notificationOf(makeFeed(site.clock.now()));
    await expect(site.lambda.invoke(event)).rejects.toThrow(/is older than the notification's/);
    expect(site.takeCalls()).toEqual([]);
  });

  it("with the file's syncToken and another md5 has the file refused", async () => {
    const { site, syncToken } = await serving((file) => file(separate(5)));
    const event = notificationOf(makeFeed(site.clock.now(), separate(6)));
    await expect(site.lambda.invoke(event)).rejects.toThrow(/md5 is not the one in the notification/);
    expect([site.takeCalls(), site.journal().syncToken]).toEqual([[], syncToken]);
  });
});

describe("a file that drops over a quarter of the addresses", () => {
  it("has its additions made and its removals held, for days, until force", async () => {
    const site = deploy();
    await site.sync(separate(8));
    const result = await site.sync(separate(7, 3));
    expect([result.status, site.metrics().Held]).toEqual(["held", 1]);
    expect(result.findings[0].message).toMatch(/lacks 768 of the 2048 IPv4 addresses.*"force":true/);
    await site.clock.advance(3 * DAY);
    expect(await site.reconcile()).toMatchObject({ status: "held", steps: [] });
    expect(site.cidrs()).toHaveLength(10);
    expect((await site.reconcile({ force: true })).status).toBe("done");
    expect(site.cidrs()).toEqual(separate(7, 3).sort());
  });

  it("once forced, still waits for its retirement, and needs no second force", async () => {
    const site = deploy();
    await site.sync(separate(8));
    await site.sync(separate(2));
    expect(await site.reconcile({ force: true })).toMatchObject({ status: "waiting", findings: [] });
    expect(site.cidrs()).toHaveLength(8);
    await site.clock.advance(DAY);
    expect((await site.reconcile()).status).toBe("done");
    expect(site.cidrs()).toEqual(separate(2));
  });

  it("is forgotten when the next file has the ranges again", async () => {
    const site = deploy();
    await site.sync(separate(8));
    await site.sync(separate(2));
    expect(await site.sync(separate(8))).toMatchObject({ status: "done", steps: [], findings: [] });
  });

  it("is noticed when it comes in several small steps", async () => {
    const site = deploy();
    await site.sync(separate(10));
    expect(codesOf(await site.sync(separate(8)))).toEqual([]);
    expect(codesOf(await site.sync(separate(7)))).toEqual(["removals-held"]);
  });

  it("is not what taking a large range off extraCidrs looks like", async () => {
    const site = deploy({ target: { extraCidrs: ["10.0.0.0/8"] } });
    await site.sync(separate(2));
    site.configure({ extraCidrs: [] });
    expect(codesOf(await site.reconcile())).toEqual([]);
    await site.clock.advance(DAY);
    expect(stepsOf(await site.reconcile())).toEqual(["remove 10.0.0.0/8 443"]);
  });
});

describe("S18: a file that keeps most of the addresses and drops most of the ranges", () => {
  const WIDE = Array.from({ length: 8 }, (_, index) => `5.${index * 2}.0.0/16`);
  const ipv6 = (count, from = 0) => Array.from({ length: count }, (_, at) => `2001:db8:${(from + at + 1) * 2}::/48`);
  const ipSet = (ipVersion) => (site) => ({
    type: "waf-ip-set",
    arn: site.simulator.ipSets.create({ Addresses: [] }, { ipVersion }).arn,
  });
  const prefixList = (ipVersion) => (site) => ({
    type: "prefix-list",
    prefixListId: site.simulator.ec2.createPrefixList({ size: 400, ipVersion }).id,
  });
  const groups = ({ groupIds }) => ({ type: "security-groups", groupIds });

  it.each([
    ["groups", groups, [...WIDE, ...separate(37)], WIDE, "37 of the 45 IPv4"],
    ["an IP set", ipSet(4), [...WIDE, ...separate(37)], WIDE, "37 of the 45 IPv4"],
    [
      "a prefix list, to which it adds many",
      prefixList(4),
      [...WIDE, ...separate(37)],
      [...WIDE, ...separate(150, 50)],
      "37 of the 45 IPv4",
    ],
    [
      "the IPv6 rules of groups",
      groups,
      [...separate(45), ...ipv6(3)],
      [...separate(45), ...ipv6(1)],
      "2 of the 3 IPv6",
    ],
    ["an IPv6 set", ipSet(6), ipv6(31), ipv6(20), "11 of the 31 IPv6"],
    ["an IPv6 prefix list", prefixList(6), ipv6(31), ipv6(4), "27 of the 31 IPv6"],
  ])("is held for %s, until force", async (_, makeTarget, before, after, drop) => {
    const site = deploy();
    site.configure({}, { targets: [makeTarget(site)] });
    await site.sync(before);
    await site.sync(after);
    await site.clock.advance(2 * DAY);
    const { steps, findings } = await site.reconcile();
    expect([steps, findings]).toMatchObject([
      [],
      [{ code: "removals-held", message: expect.stringContaining(`${drop} ranges`) }],
    ]);
    expect((await site.reconcile({ force: true })).steps).toHaveLength(Number.parseInt(drop, 10));
  });

  it.each([
    ["a quarter of the ranges go", [...WIDE, ...separate(12)], [...WIDE, ...separate(7)]],
    ["many ranges merge into one", separate(40), ["198.18.0.0/16"]],
    ["one IPv6 range of three goes", [...WIDE, ...ipv6(3)], [...WIDE, ...ipv6(2)]],
  ])("is not what it looks like when %s", async (_, before, after) => {
    const site = deploy();
    await site.sync(before);
    expect(await site.sync(after)).toMatchObject({ status: "waiting", findings: [] });
  });
});

describe("S20: a gzipped file", () => {
  it.each([
    ["as a mirror's encoding", { "content-encoding": "gzip" }],
    ["as a .gz", {}],
  ])("is read %s, and checked against the md5 of its contents", async (_, headers) => {
    const site = deploy();
    const text = makeFeed(site.clock.now(), separate(3));
    const byteByByte = () => ReadableStream.from([...gzipSync(text)].map((byte) => Uint8Array.of(byte)));
    site.simulator.web.set(FEED_URL, () => new Response(byteByByte(), { headers }));
    await site.lambda.invoke(notificationOf(text));
    expect(site.cidrs()).toEqual(separate(3));
  });

  it.each([
    ["is cut short", (text) => gzipSync(text).subarray(0, 90), /gzip.*damaged/],
    ["unpacks to over 64 MB", () => Buffer.concat(Array(65).fill(gzipSync(" ".repeat(MEGABYTE)))), /larger than 64 MB/],
  ])("that %s is refused", async (_, pack, message) => {
    const { site } = await serving((file) => () => new Response(pack(file(separate(5)))));
    await expect(site.reconcile()).rejects.toThrow(message);
    expect(site.takeCalls()).toEqual([]);
  });
});
