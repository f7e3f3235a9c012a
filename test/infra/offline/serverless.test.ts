import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { parseVerifierItem } from "../../../lib/base/verifier-item.ts";
import { parseRotationConfig } from "../../../lib/rotation/config.ts";
import { refusals } from "../iam.ts";
import { applied, dependenciesOf, isOffline } from "./cloud.ts";

const stack = isOffline && (await applied("infra/examples/serverless"));

describe.skipIf(!isOffline)("the example serverless", () => {
  afterAll(() => stack.remove());

  test("takes one apply, with no load balancer or WAF, and its items start by counting", async () => {
    const state = await stack.state();
    expect(state.resources.filter(({ type }) => /^aws_(lb|waf)/.test(type))).toEqual([]);
    expect(parseRotationConfig(state.config("rotate")).gates).toEqual(
      ["api", "pages"].map((name) => ({ type: "verifier", name, mode: "block", maxAgeSeconds: 30 })),
    );
    const token = state.one("aws_secretsmanager_secret_version.current[0]").secret_string;
    expect(parseVerifierItem(JSON.parse(state.one('verifier["api"]').item).json.S)).toEqual({
      format: 1,
      headerName: "x-origin-token",
      mode: "count",
      maxAgeSeconds: 30,
      sha256: [createHash("sha256").update(token).digest("hex")],
    });
  });

  test("an item exists before an application, the authorizer's route or the rotator can use it", () => {
    for (const user of [
      ["aws_lambda_function", "app"],
      ["aws_apigatewayv2_route", "default"],
      ["aws_dynamodb_table_item", "rotate_config"],
    ])
      expect(dependenciesOf(stack, ...user)).toContain("aws_dynamodb_table_item.verifier");
    expect(dependenciesOf(stack, "aws_apigatewayv2_route", "default")).toContain("aws_lambda_permission.authorizers");
  });

  test("each policy reads its own item and nothing else", async () => {
    const state = await stack.state();
    const table = state.one("aws_dynamodb_table.this").arn;
    const calls = ["GetItem", "PutItem", "Scan"].flatMap((action) =>
      ["verifier#api", "verifier#pages", "rotate#journal", "rotate#config"].map((pk) => ({
        name: `${action} ${pk}`,
        action: `dynamodb:${action}`,
        resources: [table],
        request: { body: JSON.stringify({ Key: { pk: { S: pk } } }) },
      })),
    );
    const allowedBy = (address) =>
      calls.flatMap((call) =>
        refusals(JSON.parse(state.one(address).policy).Statement, [call]).length ? [] : call.name,
      );
    expect(allowedBy("aws_iam_role_policy.verifier")).toEqual(["GetItem verifier#pages"]);
    expect(allowedBy("authorizer.aws_iam_role_policy.this")).toEqual(["GetItem verifier#api"]);
  });

  test("plans nothing after a rotation, and never puts an item back to counting", async () => {
    await stack.rotateBehindItsBack();
    stack.editCloud("aws_dynamodb_table_item", (stored) => {
      stored.item = stored.item.replace("count", "block");
    });
    expect(await stack.changes()).toEqual({});
  });

  const settings = async () => (await stack.state()).one("aws_apigatewayv2_authorizer.token");

  test("without a cache, API Gateway passes on a request that lacks the header", async () => {
    expect(await settings()).toMatchObject({ authorizer_result_ttl_in_seconds: 0, identity_sources: [] });
  });

  test("a cache is keyed on the header, must fit in the settle, and waits for the gate to block", async () => {
    stack.editFile("main.tf", "  verifier = ", "  cache_seconds = 46\n  verifier = ");
    await expect(stack.changes()).rejects.toThrow("A dead token would outlive the settle");
    stack.editFile("main.tf", "= 46", "= 45");
    await expect(stack.changes({ mode: "count" })).rejects.toThrow("With a cache, API Gateway refuses");
    await stack.apply();
    expect(await settings()).toMatchObject({
      authorizer_result_ttl_in_seconds: 45,
      identity_sources: ["$request.header.x-origin-token"],
    });
  });

  test("T28 an API that comes or goes leaves the others' permission alone", async () => {
    stack.editFile("main.tf", "  verifier = ", '  api_ids = ["first", aws_apigatewayv2_api.main.id]\n  verifier = ');
    await stack.apply();
    stack.editFile("main.tf", '"first", ', "");
    expect(await stack.changes()).toEqual({});
    expect((await stack.state()).one("aws_lambda_permission.authorizers").source_arn).toBe(
      "arn:aws:execute-api:eu-west-1:123456789012:*/authorizers/*",
    );
  });

  test("T27 allows no provider that makes a function URL without lambda:InvokeFunction", () => {
    const [, minor] = /version += ">= 6\.(\d+)"/.exec(readFileSync(join(stack.cwd, "versions.tf"), "utf8"));
    expect(Number(minor)).toBeGreaterThanOrEqual(28);
  });
});
