import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { isOffline } from "../infra/offline/cloud.ts";
import { folder, sh, snapshot } from "./scratch.ts";

const TAG = `v${manifest.version}`;
const ARCHIVE = `originlock-terraform-${manifest.version}.zip`;
const PACKAGE = `originlock-${manifest.version}.tgz`;

const repository = await snapshot();
const remote = folder("remote");
const output = join(repository, "dist/release");
const git = (...args) => sh(repository, "git", ...args);
const release = () => sh(repository, "npm", "run", "release");
const standing = () =>
  Promise.all([
    git("rev-parse", "HEAD"),
    git("branch", "--all"),
    git("status", "--porcelain"),
    git("ls-files", "--stage"),
  ]);

const server = createServer((_, response) => response.end(readFileSync(join(output, ARCHIVE))));
await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
afterAll(() => server.close());

let before = [];
beforeAll(async () => {
  symlinkSync(resolve("node_modules"), join(repository, "node_modules"));
  appendFileSync(join(repository, ".git/info/exclude"), "node_modules\n");
  await sh(remote, "git", "init", "--bare", "--quiet");
  await git("remote", "add", "origin", remote);
  before = await standing();
  await release();
});

test("the tag is on a commit that adds only the built files; no branch or file has changed, and nothing was pushed", async () => {
  expect(await git("rev-parse", `${TAG}^`)).toBe(before[0]);
  expect(await git("diff", "--name-status", "HEAD", TAG)).toBe(
    "A\tdist/THIRD-PARTY-LICENSES.txt\nA\tdist/authorize.zip\nA\tdist/rotate.zip\nA\tdist/sync-ranges.zip\n",
  );
  expect([await standing(), await sh(remote, "git", "for-each-ref")]).toEqual([before, ""]);
});

test("the archive and the package are written, with checksums that hold", async () => {
  expect(readdirSync(output).sort()).toEqual(["SHA256SUMS", PACKAGE, ARCHIVE]);
  expect(await sh(output, "sha256sum", "--check", "SHA256SUMS")).toBe(`${PACKAGE}: OK\n${ARCHIVE}: OK\n`);
});

describe.skipIf(!isOffline)("T12: with nothing built beside it", () => {
  /** The example, with the module from this source. */
  async function apply(name, example, source) {
    const project = folder(name);
    for (const file of readdirSync(`infra/examples/${example}`).filter((one) => one.endsWith(".tf")))
      cpSync(`infra/examples/${example}/${file}`, join(project, file));
    const main = join(project, "main.tf");
    writeFileSync(
      main,
      readFileSync(main, "utf8").replace(/"\.\.\/\.\.(.*)"/, (_, path) => JSON.stringify(source(`//infra${path}`))),
    );
    await sh(project, "terraform", "init", "-input=false");
    return sh(project, "terraform", "apply", "-auto-approve", "-no-color");
  }

  test("the tag applies, from a git URL", async () => {
    expect(await apply("tag", "existing-alb", (path) => `git::file://${repository}${path}?ref=${TAG}`)).toContain(
      "Apply complete",
    );
  });

  test("the archive applies, from a web server", async () => {
    const url = `http://127.0.0.1:${server.address().port}/${ARCHIVE}`;
    expect(await apply("archive", "new-site", (path) => url + path)).toContain("Apply complete");
  });

  test("a branch says to use a tag", async () => {
    await expect(apply("branch", "existing-alb", (path) => `git::file://${repository}${path}`)).rejects.toThrow(
      /release's\s+tag/,
    );
  });
});

test("a second run makes the same tag and files", async () => {
  const state = async () => [await git("rev-parse", TAG), readFileSync(join(output, "SHA256SUMS"), "utf8")];
  const first = await state();
  await release();
  expect(await state()).toEqual(first);
});

test("it refuses changes that are not committed, and a version that is taken, and leaves the tag and its files alone", async () => {
  const tagged = await git("rev-parse", TAG);
  writeFileSync(join(repository, "lib/stray.ts"), "");
  await expect(release()).rejects.toThrow(/Commit or stash them first.*stray/s);
  rmSync(join(repository, "lib/stray.ts"));
  await git(
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.com",
    "commit",
    "--no-verify",
    "--allow-empty",
    "-qm",
    "More",
  );
  await expect(release()).rejects.toThrow(/exists, and is of other code.*raise the version/);
  expect([await git("rev-parse", TAG), readdirSync(output).length]).toEqual([tagged, 3]);
});
