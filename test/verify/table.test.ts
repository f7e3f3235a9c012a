import { expect, onTestFinished, test, vi } from "vitest";
import { createVerifier, VerifierError } from "../../lib/verify/index.ts";
import { serveOnLoopback } from "../loopback.ts";
import { HEADER, itemOf, OLD } from "./harness.ts";

const answerWith = (Item) => ({ status: 200, headers: {}, body: JSON.stringify({ Item }) });
const WHOLE = answerWith({ json: { S: itemOf([OLD]) } });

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

test("a socket that is found closed costs no request", async () => {
  expect((await ask([undefined, WHOLE])).answer).toBe(true);
});

test.each([
  ["is missing", answerWith(undefined)],
  ["is damaged", answerWith({ json: { M: {} } })],
  ["could not be read", { status: 500, headers: {}, body: "{}" }],
  ["no answer came", new Promise(() => {})],
])("one read ends in an error that says: %s", async (message, response) => {
  const { answer, requests } = await ask([response]);
  expect(answer).toBeInstanceOf(VerifierError);
  expect([answer.message, requests.length]).toEqual([expect.stringContaining(message), 1]);
});
