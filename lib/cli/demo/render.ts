import type { DemoRun } from "./demo.ts";
import type { DemoRotation } from "./trace.ts";

const GATES: Record<string, string> = {
  "waf-rule-group": "WAF rule group",
  "waf-web-acl": "web ACL rule",
  "alb-rule": "ALB listener rule",
};

const MEANINGS: Record<string, string> = {
  mint: "make a new token",
  widen: "gates take both",
  promote: "it becomes current",
  switch: "edges change over",
  drain: "old one fades out",
  retire: "gates drop the old",
};

const number = (count: number) => count.toLocaleString("en");

const clockTime = (seconds: number) => `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;

const duration = (seconds: number) => `${Math.floor(seconds / 60)} min ${seconds % 60} s`;

function row(...[time, stage, meaning, sends, accepts, served, refused]: string[]): string {
  const left = (text = "", width: number) => text.padEnd(width);
  const right = (text = "", width: number) => text.padStart(width);
  return `${right(time, 8)}  ${left(stage, 8)} ${left(meaning, 19)} ${left(sends, 11)} ${left(accepts, 7)}${right(served, 8)}${right(refused, 9)}`.trimEnd();
}

function renderRotation({ stages, oldToken, oldTokenDiedAt }: DemoRotation, adjective: string): string[] {
  const fate = oldTokenDiedAt === null ? "STILL WORKS" : `stopped working everywhere after ${duration(oldTokenDiedAt)}`;
  return [
    row("", "", "", "CloudFront", "gates", "requests"),
    row("min:s", "stage", "", "sends", "accept", "served", "refused"),
    ...stages.map(({ at, stage, sends, accepts, served, refused }) =>
      row(
        clockTime(at),
        stage,
        MEANINGS[stage] ?? "",
        sends.join(" or "),
        accepts.join(" + "),
        number(served),
        number(refused),
      ),
    ),
    `   The ${adjective} token ${oldToken} ${fate}.`,
  ];
}

export function renderDemo({ site, ranges, routine, emergency, requests, backDoors }: DemoRun): string[] {
  const both = ({ ipv4, ipv6 }: DemoRun["ranges"]["rules"]) => `${ipv4} IPv4 and ${ipv6} IPv6`;
  return [
    "originlock: the real functions, on a simulated AWS with a virtual clock",
    `   ${site.distributions} CloudFront distributions that take ${site.deployment / 60} min to deploy`,
    `   ${site.gates.length} gates that lag ${site.gateLag} s: ${site.gates.map((type) => GATES[type]).join(", ")}`,
    "",
    `1. Range sync, from ${ranges.source.replace(/\p{Cc}/gu, "?")}`,
    `   CloudFront has ${both(ranges.listed)} ranges; merged, ${both(ranges.rules)} rules.`,
    ...ranges.groups.map((group) => `   Security group ${group.id} admits ${both(group)} ranges.`),
    "",
    "2. Routine rotation. The old token stays an hour, for saved Terraform plans.",
    ...renderRotation(routine, "old"),
    "",
    `3. Emergency. Token ${emergency.oldToken} has leaked, so it gets no hour of grace.`,
    ...renderRotation(emergency, "leaked"),
    "",
    "4. Attempts to go around CloudFront",
    ...backDoors.map(
      ({ attempt, served, refused }) => `   ${attempt.padEnd(58)}${served} of ${served + refused} got in`,
    ),
    "",
    `Through CloudFront: ${number(requests.served)} requests served, ${number(requests.refused)} refused.`,
  ];
}
