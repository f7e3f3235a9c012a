import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { configSchema, LIMITS, parseSyncConfig } from "../../lib/ranges/config.ts";
import { actionSchema } from "../../lib/ranges/event.ts";
import { selectRanges } from "../../lib/ranges/feed/feed.ts";
import { parseFile } from "../../lib/ranges/feed/file.ts";
import { FINDING_LEVELS } from "../../lib/ranges/plan/findings.ts";
import { column, defaultsOf, tablesOf } from "../manual.ts";
import { lacksRangeData, realFeed } from "../range-data.ts";

const page = readFileSync("docs/range-sync.md", "utf8");

const table = tablesOf("docs/range-sync.md");

describe("docs/range-sync.md", () => {
  const targets = configSchema.entries.targets.item.options;

  it("lists every key of the configuration with its default, after an example that is valid", () => {
    expect(column(table("Configuration"), 1)).toEqual(defaultsOf(configSchema));
    expect(parseSyncConfig(JSON.parse(/```json\n(.*?)```/s.exec(page)[1])).targets).toHaveLength(2);
  });

  it.each(targets.map((schema) => [schema.entries.type.literal, schema]))("lists every key of %s", (type, schema) => {
    expect(column([...table("Every target"), ...table(`\`${type}\``)], 1)).toEqual(defaultsOf(schema));
  });

  it("states every limit", () => {
    const meanings = column(["Configuration", "Every target", "`security-groups`"].flatMap(table), 2);
    for (const [key, most] of Object.entries(LIMITS)) expect(meanings[key]).toContain(`At most ${most}.`);
  });

  it("lists every action and event key", () => {
    const variants = actionSchema.options.map(({ entries }) => entries);
    const keys = new Set(variants.flatMap(Object.keys).filter((key) => key !== "action"));
    expect(
      table("Events")
        .map(([name]) => name)
        .sort(),
    ).toEqual(variants.flatMap(({ action }) => action.literal ?? action.options).sort());
    expect(table("Event keys").map(([name]) => name)).toEqual([...keys]);
  });

  it("lists every finding with its level", () => {
    expect(column(table("Findings"), 1)).toEqual({ paused: "hold", ...FINDING_LEVELS });
  });

  it.skipIf(lacksRangeData)("gives the real file's numbers of rules", () => {
    const counted = ["CLOUDFRONT_ORIGIN_FACING", "CLOUDFRONT"].map((service) => {
      const ranges = selectRanges(parseFile(realFeed(), [service]), [service]);
      const ipv6 = ranges.filter((cidr) => cidr.includes(":")).length;
      return [service, String(ranges.length - ipv6), String(ipv6)];
    });
    expect(table("Room").map((cells) => cells.slice(0, 3))).toEqual(counted);
  });
});
