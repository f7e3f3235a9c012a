import { serveOnLoopback } from "../loopback.ts";

export const answerWith = (Item) => ({ status: 200, headers: {}, body: JSON.stringify({ Item }) });

export const failWith = (status, code, headers = {}) => ({
  status,
  headers,
  body: JSON.stringify({ __type: `com.amazonaws.dynamodb.v20120810#${code}`, message: "the reason" }),
});

/** A DynamoDB on loopback that has this item, for any key. */
export const serveItem = (json) => serveOnLoopback(() => answerWith({ json: { S: json } }));
