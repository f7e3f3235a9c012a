import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join, posix } from "node:path";
import { promisify } from "node:util";
import { strFromU8, unzipSync } from "fflate";
import { expect, onTestFinished, test } from "vitest";

const filesOf = (name) => unzipSync(readFileSync(`dist/${name}.zip`));

test.each(["rotate", "sync-ranges", "authorize"])("the %s zip holds every file that it imports", (name) => {
  const files = filesOf(name);
  const imported = Object.entries(files).flatMap(([file, bytes]) =>
    [...strFromU8(bytes).matchAll(/(?:from|import\(?)"(\.[^"]+)"/g)].map(([, path]) => posix.join(dirname(file), path)),
  );
  expect(imported).toContain("on-demand/aws-sdk-credential-provider-ini.mjs");
  expect(Object.keys(files)).toEqual(expect.arrayContaining(imported));
});

/** Asks the unpacked function for its status, and gives the key that signed its first call. */
async function signerOf(files, env) {
  const folder = mkdtempSync(join(tmpdir(), "originlock-zip-"));
  const keys = [];
  const server = createServer(({ headers }, response) => {
    keys.push(/Credential=(\w+)/.exec(headers.authorization)[1]);
    response.end("{}");
  }).listen(0, "127.0.0.1");
  onTestFinished(() => {
    server.close();
    rmSync(folder, { recursive: true });
  });
  await once(server, "listening");
  for (const [file, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), bytes);
  }
  const script = `const { handler } = await import("./index.mjs");
    await handler({ action: "status" }, { getRemainingTimeInMillis: () => 60000 }).catch(() => {});`;
  await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], {
    cwd: folder,
    env: {
      HOME: folder,
      AWS_REGION: "us-east-1",
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}`,
      ORIGINLOCK_TABLE: "originlock",
      ...env,
    },
  });
  return keys[0];
}

test("with credentials in the environment, as in Lambda, index.mjs needs no other file", async () => {
  const env = { AWS_ACCESS_KEY_ID: "fromenv", AWS_SECRET_ACCESS_KEY: "testing" };
  expect(await signerOf({ "index.mjs": filesOf("rotate")["index.mjs"] }, env)).toBe("fromenv");
});

test("other credentials work through the files beside it", async () => {
  const profile = "[default]\naws_access_key_id=fromfile\naws_secret_access_key=testing\n";
  expect(await signerOf({ ...filesOf("rotate"), ".aws/credentials": profile }, {})).toBe("fromfile");
});
