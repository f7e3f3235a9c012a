import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { PYTHON } from "./origins.ts";
import { folder, sh, snapshot } from "./scratch.ts";

// verify.test.ts installs it by path, and runs it in servers.

const target = folder("site-packages");
const url = `git+file://${await snapshot()}#subdirectory=lib/verify-python`;
await sh(target, `${PYTHON}/pip`, "install", "--no-deps", "--target", target, url);

test("from a git URL, it installs as one package that needs only boto3", () => {
  const about = `originlock-${manifest.version}.dist-info`;
  expect(readdirSync(target).sort()).toEqual(["originlock", about]);
  expect(readFileSync(join(target, about, "METADATA"), "utf8").match(/(?<=^Requires-Dist: )\w+/gm)).toEqual(["boto3"]);
});

test("its types fit FastAPI, Flask and a handler, and catch a mistake", async () => {
  const project = folder("typed");
  writeFileSync(
    join(project, "typed.py"),
    `import os
from fastapi import FastAPI
from flask import Flask
from starlette.types import ASGIApp
from originlock import Verifier

def handler(event: dict[str, str], context: object) -> int:
    return len(event)

verifier = Verifier(table=os.environ.get("TABLE"), name="app", exempt_paths=["/health"])
locked: ASGIApp = verifier.asgi(FastAPI())
verifier.wsgi(Flask("app"))
verifier.wrap(handler)({}, None)
verifier.wrap(handler)(1, None)  # type: ignore[arg-type]
Verifier(table="originlock")  # type: ignore[call-arg]
`,
  );
  expect(await sh(project, "env", `PYTHONPATH=${target}`, `${PYTHON}/mypy`, "--strict", "typed.py")).toContain(
    "Success",
  );
});
