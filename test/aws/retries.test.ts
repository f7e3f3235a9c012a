import { readdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { AwsError } from "../../lib/aws/aws-error.ts";
import { ApiError } from "../../lib/simulator/api.ts";
import { ROTATE, setUp } from "../rotation/harness.ts";

const SAYS_TO_RETRY = /\bretry\b|\btry\b[^.]*\bagain\b/i;

/** Errors that the SDK would retry, or whose text speaks of it, and that no second try can get past. */
const LASTING = {
  LimitExceededException: "Secrets Manager's quota of versions",
  WAFInvalidResourceException: "the resource must be corrected first",
  WAFConfigurationWarningException: "the rule must be corrected first",
  ExpiredTokenException: "it needs new credentials first",
};

/** Each error that the model declares for a command that the functions' adapters import. */
async function declaredErrors() {
  const sources = readdirSync("lib/aws")
    .filter((file) => file !== "lambda.ts")
    .map((file) => readFileSync(`lib/aws/${file}`, "utf8"));
  const errors = new Map();
  for (const [, names, client] of sources.join("").matchAll(/import \{([^}]*)\} from "(@aws-sdk\/client-[\w-]+)"/g)) {
    const sdk = await import(client);
    for (const command of names.match(/\w+Command\b/g) ?? []) {
      const types = readFileSync(`node_modules/${client}/dist-types/commands/${command}.d.ts`, "utf8");
      for (const [, name, text] of types.matchAll(/@throws \{@link (\w+)\} \(\w+ fault\)([^@]*)/g)) {
        // With this status, only the error itself can tell.
        const error = new sdk[name]({ message: name, $metadata: { httpStatusCode: 400 } });
        const isMarked = error.$fault === "server" || error.$retryable !== undefined;
        errors.set(error.name, { error, saysToRetry: isMarked || SAYS_TO_RETRY.test(text) });
      }
    }
  }
  return [...errors.values()];
}

const isRetried = (error) => new AwsError("service:Action", "resource", error).retryable;
const namesOf = (errors) => errors.map(({ name }) => name).sort();

test("O13: of the errors that our calls declare, exactly those that the model says to retry are retried", async () => {
  const declared = await declaredErrors();
  const passing = declared.filter(({ error, saysToRetry }) => saysToRetry && !(error.name in LASTING));
  // A failed condition calls for another read, as a stale lock token does.
  const others = ["ConditionalCheckFailedException", "PreconditionFailed", "TransactionConflictException"];
  const throttles = declared.filter(({ error }) => /^(Throttling|RequestLimit|ProvisionedThroughput)/.test(error.name));
  const expected = new Set([...namesOf([...passing, ...throttles].map(({ error }) => error)), ...others]);
  expect(expected).toContain("WAFTagOperationException");
  expect(namesOf(declared.map(({ error }) => error).filter(isRetried))).toEqual([...expected].sort());
});

test("O13: every code that the SDK's own retries know is retried", async () => {
  // The package does not export these lists.
  const lists = resolve("node_modules/@smithy/core/dist-es/submodules/retry/service-error-classification/constants.js");
  const { THROTTLING_ERROR_CODES, TRANSIENT_ERROR_CODES } = await import(lists);
  const errors = [...THROTTLING_ERROR_CODES, ...TRANSIENT_ERROR_CODES]
    .filter((name) => !(name in LASTING))
    .map((name) => Object.assign(new Error(name), { name, $metadata: { httpStatusCode: 400 } }));
  expect(namesOf(errors.filter(isRetried))).toEqual(namesOf(errors));
});

test("O13: a search whose reading of tags fails once holds nothing", async () => {
  const { gateway, before, invoke } = setUp({ distributions: 1, gates: [{ type: "waf-rule-group" }] });
  before("wafv2:ListTagsForResource", () => ({ fail: new ApiError("WAFTagOperationException", "Retry your request") }));
  expect(await invoke({ ...ROTATE, waitSeconds: 0 })).toMatchObject({ status: "waiting", findings: [] });
  const reads = gateway.calls.filter(({ action }) => action === "wafv2:ListTagsForResource");
  expect(reads.map(({ error }) => error)).toEqual(["WAFTagOperationException", undefined]);
});
