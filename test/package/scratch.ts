import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { afterAll } from "vitest";

const scratch = mkdtempSync(join(tmpdir(), "originlock-package-"));
afterAll(() => rmSync(scratch, { recursive: true }));

export async function sh(cwd, program, ...argv) {
  const { stdout } = await promisify(execFile)(program, argv, { cwd }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

export function folder(name) {
  mkdirSync(join(scratch, name));
  return join(scratch, name);
}

/** The package as it would be published. It is built in a copy, since other tests are using this checkout's build. */
export async function pack() {
  const [source, destination] = [await snapshot("packing"), folder("packed")];
  symlinkSync(resolve("node_modules"), join(source, "node_modules"));
  await sh(source, "npm", "pack", "--pack-destination", destination);
  return join(destination, readdirSync(destination)[0]);
}

/** A repository of the working tree as it is, with nothing built. */
export async function snapshot(name = "repository") {
  const repository = folder(name);
  const files = await sh(".", "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter(existsSync)) cpSync(file, join(repository, file));
  await sh(repository, "git", "init", "--quiet");
  await sh(repository, "git", "add", ".");
  await sh(
    repository,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.com",
    "commit",
    "--no-verify",
    "-qm",
    "Snapshot",
  );
  return repository;
}

/** A project that has installed the package. */
export async function application() {
  const project = folder("application");
  writeFileSync(join(project, "package.json"), "{}");
  await sh(project, "npm", "install", "--no-audit", "--no-fund", await pack());
  return project;
}
