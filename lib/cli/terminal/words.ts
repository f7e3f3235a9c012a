import { SECOND } from "../../base/clock.ts";
import type { Finding } from "../../reconciler/result.ts";
import type { Screen } from "./screen.ts";

const UNITS = [
  ["d", 86_400],
  ["h", 3600],
  ["m", 60],
  ["s", 1],
] as const;

/** The two largest units, such as "3d 4h" or "1m 15s". */
export function duration(milliseconds: number): string {
  const seconds = Math.max(0, Math.round(milliseconds / SECOND));
  const parts = UNITS.map(([unit, size], index) => {
    const within = seconds % (UNITS[index - 1]?.[1] ?? Infinity);
    return { unit, amount: Math.floor(within / size) };
  });
  const first = parts.findIndex(({ amount }) => amount > 0);
  const shown = first < 0 ? [] : parts.slice(first, first + 2).filter(({ amount }) => amount > 0);
  return shown.map(({ unit, amount }) => `${amount}${unit}`).join(" ") || "0s";
}

export const between = (from: string, to: string): string => duration(Date.parse(to) - Date.parse(from));

export const utc = (time: string): string => `${time.slice(0, 10)} ${time.slice(11, 16)} UTC`;

export const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? "" : "s"}`;

const SHORT_NAMES: [RegExp, string][] = [
  [/^arn:.*:listener\/app\/([^/]+)\/.*\/([^/]+)$/, "listener $1/$2"],
  [/^arn:.*:regional\/rulegroup\/([^/]+)\/[^#]*(#origin-token$)?/, "rule group $1"],
  [/^arn:.*:regional\/webacl\/([^/]+)\/[^#]*(#origin-token$)?/, "web ACL $1"],
  [/^arn:.*:\w+\/ipset\/([^/]+)\/.*/, "IP set $1"],
  [/^arn:.*:listener-rule\/app\/([^/]+)\/.*\/([^/]+)$/, "rule $1/$2"],
  [/^verifier#/, "verifier "],
  [/^arn:.*:secret:.*/, "secret"],
];

/** An ARN as it fits in a column. */
export const shortName = (id: string): string =>
  SHORT_NAMES.reduce((name, [pattern, short]) => name.replace(pattern, short), id);

export function showFindings(screen: Screen, findings: Finding[]): void {
  for (const { level, message, terraform } of findings) {
    screen.line(
      terraform ? message.slice(0, -terraform.length) : message,
      level === "hold" ? { label: "held: ", colour: "red" } : { label: "warning: ", colour: "yellow" },
    );
    // Unwrapped, so that it can be copied.
    if (terraform) screen.verbatim([`  ${terraform}`]);
  }
}
