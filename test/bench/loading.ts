import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { bundle } from "../../scripts/bundle.ts";
import { bundleFunction } from "../../scripts/bundle-function.ts";
import { FAKE_AWS, figure, median } from "./figure.ts";

const RUNS = 41;

// For each service: its package, its client, and its name in boto3.
const SERVICES = {
  cloudfront: ["cloudfront", "CloudFrontClient"],
  wafv2: ["wafv2", "WAFV2Client"],
  elbv2: ["elastic-load-balancing-v2", "ElasticLoadBalancingV2Client"],
  secretsmanager: ["secrets-manager", "SecretsManagerClient"],
  dynamodb: ["dynamodb", "DynamoDBClient"],
  sts: ["sts", "STSClient"],
  ec2: ["ec2", "EC2Client"],
};
const USES = {
  rotate: ["cloudfront", "wafv2", "elbv2", "secretsmanager", "dynamodb", "sts"],
  "sync-ranges": ["ec2", "wafv2", "elbv2", "dynamodb", "sts"],
  authorize: ["dynamodb"],
};

const python = existsSync(".venv/moto/bin/python") ? resolve(".venv/moto/bin/python") : "python3";

/** Milliseconds from the start of a new process to its end. */
function timeProcess(command, args) {
  const startedAt = performance.now();
  execFileSync(command, args, {
    env: { PATH: process.env.PATH, ...FAKE_AWS, ORIGINLOCK_TABLE: "t", ORIGINLOCK_GATE: "g" },
  });
  return performance.now() - startedAt;
}

export async function* loading() {
  const folder = mkdtempSync(join(tmpdir(), "originlock-bench-"));
  for (const [name, services] of Object.entries(USES)) {
    const contents = services
      .map((one) => `export { ${SERVICES[one][1]} } from "@aws-sdk/client-${SERVICES[one][0]}";`)
      .join("\n");
    const sdkOnly = join(folder, `${name}.mjs`);
    const stdin = { contents, resolveDir: process.cwd() };
    await bundle({ stdin, outfile: sdkOnly });
    await bundleFunction({ stdin }, join(folder, name));
    const boto3 = `import boto3\nfor name in ${JSON.stringify(services)}: boto3.client(name)`;
    const commands = [
      [process.execPath, [`dist/${name}/index.mjs`]],
      [process.execPath, [sdkOnly]],
      [process.execPath, [join(folder, name, "index.mjs")]],
      [python, ["-c", boto3]],
    ];
    // In turn, so that a busy moment slows them all alike.
    const rounds = Array.from({ length: RUNS }, () => commands.map(([command, args]) => timeProcess(command, args)));
    const [ours, sdk, sdkSplit, inPython] = commands.map((_, index) => median(rounds.map((round) => round[index])));
    yield figure(`${name}, against its SDK clients alone`, ours, sdk, "ms", 1.15);
    yield figure(`${name}, against those clients, split as it is`, ours, sdkSplit, "ms");
    yield figure(`${name}, against Python and boto3`, ours, inPython, "ms", 0.5);
  }
}
