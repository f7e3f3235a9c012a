import { expect, test } from "vitest";
import { readConfigFile } from "../../lib/cli/files/config-file.ts";
import { fileWith } from "./files.ts";

const config = {
  secretId: "originlock",
  secretKey: "clé",
  distributions: [{ id: "E1", originIds: ["https://alb // not a comment"] }],
  gates: [{ type: "alb-rule", arn: "arn:aws:elasticloadbalancing:eu-west-1:111122223333:listener-rule/app/a/1/2/3" }],
};
const text = JSON.stringify(config, undefined, 2);
const utf16 = (content) => Buffer.from(content, "utf16le");
const MEGABYTE = 2 ** 20;

test.each([
  ["a byte-order mark", `\uFEFF${text}`],
  ["UTF-16, as PowerShell writes it", utf16(`\uFEFF${text.replaceAll("\n", "\r\n")}`)],
  ["big-endian UTF-16", utf16(`\uFEFF${text}`).swap16()],
  ["UTF-16 without a mark", utf16(text)],
  ["comments and a trailing comma", `// ours\r\n${text.replace(/\n}$/, ", /* last */ }")}`],
  ["a comment in a legacy code page", Buffer.concat([Buffer.from("// café\n", "latin1"), Buffer.from(text)])],
  ["exactly 1 MB", text.padEnd(MEGABYTE - 1)],
])("a file with %s is read", async (_, content) => {
  expect(await readConfigFile(fileWith(content))).toEqual({ name: "rotate", config });
});

test.each([
  [
    "a missing comma",
    text.replace('"originlock",', '"originlock"').replaceAll("\n", "\r\n"),
    /line 3, column 3: a comma is missing/,
  ],
  ["curly quotes", "\uFEFF{ “secretId”: 1 }", /line 1, column 3: .*straight double quotes/],
  ["a key given twice", '{\n "gates": [],\n "gates": [] }', /line 3, column 2: this key is given twice/],
  ["a value in a legacy code page", Buffer.from(text, "latin1"), /line 3, column 16: this text is not UTF-8/],
  ["a mistyped key", text.replace("secretKey", "secretkey"), /secretkey is not a known key: did you mean "secretKey"/],
  ["a mistyped key of the sync", '{ "target": [] }', /sync-ranges.*did you mean "targets"/],
  ["nothing", "// soon\n", /must hold one JSON object/],
  ["a list", "[]", /must hold one JSON object/],
  ["binary data", Buffer.from([0x50, 0x4b, 3, 4, 0, 0]), /not text/],
  ["endless nesting", "[".repeat(100_000), /nested too deeply/],
  ["over 1 MB", text.padEnd(MEGABYTE), /over 1 MB/],
])("a file with %s is refused, with the cause", async (_, content, message) => {
  await expect(readConfigFile(fileWith(content))).rejects.toMatchObject({
    name: "UsageError",
    message: expect.stringMatching(message),
  });
});

test("a file of secrets, given by mistake, is not quoted", async () => {
  const error = await readConfigFile(fileWith("k3v9q2m7x1c8b4n6z5w0r2t7y")).catch((caught) => caught);
  expect(error.message).toMatch(/line 1, column 1/);
  expect(error.message).not.toContain("k3v9");
});
