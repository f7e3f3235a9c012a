import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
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

/** A repository of the working tree as it is, with nothing built. */
export async function snapshot() {
  const repository = folder("repository");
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
