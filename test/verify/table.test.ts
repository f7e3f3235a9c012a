import { expect, onTestFinished, test, vi } from "vitest";
import { createVerifier, VerifierError } from "../../lib/verify/index.ts";
import { serveOnLoopback } from "../loopback.ts";
import { answerWith, failWith } from "./dynamodb.ts";
import { HEADER, itemOf, OLD } from "./harness.ts";

const WHOLE = answerWith({ json: { S: itemOf([OLD]) } });
const BROKEN = failWith(500, "InternalServerError");

/** Asks once, of a table that gives these answers in turn. */
async function ask(answers, table = "originlock") {
  const requests = [];
  const { endpoint, close } = await serveOnLoopback((request) => answers[requests.push(request) - 1]);
  vi.stubEnv("AWS_ENDPOINT_URL", endpoint);
  onTestFinished(() => {
    close();
    vi.unstubAllEnvs();
  });
  const answer = await createVerifier({ table, name: "app", log() {} })
    .accepts({ [HEADER]: OLD })
    .catch((error) => error);
  return { answer, requests };
}

test("it makes one consistent read of its own item, in the region of the table's ARN", async () => {
  const TableName = "arn:aws:dynamodb:ap-south-1:111122223333:table/originlock";
  const { answer, requests } = await ask([WHOLE], TableName);
  expect([answer, requests.map(({ region, body }) => [region, JSON.parse(body)])]).toEqual([
    true,
    [["ap-south-1", { TableName, Key: { pk: { S: "verifier#app" } }, ConsistentRead: true }]],
  ]);
});

test.each([
  ["a socket that is found closed", undefined],
  ["a 500", BROKEN],
  ["throttling", failWith(400, "ThrottlingException")],
  ["a proxy's page", { status: 200, headers: {}, body: "<html>" }],
])("V11: at a cold start, %s costs no request", async (_, failure) => {
  expect((await ask([failure, WHOLE])).answer).toBe(true);
});

test("a clock that is wrong is corrected by the date on DynamoDB's refusal", async () => {
  const date = "Wed, 01 Jan 2020 12:00:00 GMT";
  const { answer, requests } = await ask([failWith(400, "InvalidSignatureException", { date }), WHOLE]);
  expect([answer, requests[1].headers["x-amz-date"]]).toEqual([true, expect.stringMatching(/^20200101T12/)]);
});

test.each([
  ["is missing", [answerWith(undefined)]],
  ["is damaged", [answerWith({ json: { M: {} } })]],
  ["could not be read: AccessDeniedException: the reason", [failWith(400, "AccessDeniedException")]],
  ["could not be read: InternalServerError", [BROKEN, BROKEN, BROKEN]],
  ["no answer came", [new Promise(() => {})]],
])("a read ends in an error that says: %s", async (message, responses) => {
  const { answer, requests } = await ask(responses);
  expect(answer).toBeInstanceOf(VerifierError);
  expect([answer.message, requests.length]).toEqual([expect.stringContaining(message), responses.length]);
});
