import { Client } from "@smithy/core/client";
import { operation } from "@smithy/core/schema";
import type {
  AwsCredentialIdentity,
  ClientProtocol,
  HttpRequest,
  HttpResponse,
  MiddlewareStack,
  SerdeContext,
  StaticOperationSchema,
} from "@smithy/types";

// A call spends most of its time in the SDK: signing, resolving endpoints, and parsing the same answer again.
// The long searches skip that. They keep the SDK's serializers, parsers and errors and our own middleware,
// and a test checks that a seed runs the same either way.

interface Config extends SerdeContext {
  protocol: ClientProtocol<HttpRequest, HttpResponse>;
  credentials(): Promise<AwsCredentialIdentity>;
  region(): Promise<string>;
  defaultSigningName: string;
}

interface Command {
  input: object;
  schema: StaticOperationSchema;
  middlewareStack: MiddlewareStack<object, object>;
}

const ENDPOINT = { protocol: "http:", hostname: "127.0.0.1", path: "/" };
const prepared = new WeakMap<Config, { context: SerdeContext; authorization: string }>();

const MOST_REMEMBERED = 500;
const memory = new Map<string, Promise<unknown>>();

function remembered<T>(key: string, work: () => Promise<T>): Promise<T> {
  if (memory.size > MOST_REMEMBERED) memory.clear();
  if (!memory.has(key)) memory.set(key, work());
  return memory.get(key) as Promise<T>;
}

async function prepare(config: Config) {
  const scope = [(await config.credentials()).accessKeyId, 0, await config.region(), config.defaultSigningName];
  const ready = {
    context: { ...config, endpoint: async () => ENDPOINT },
    authorization: `Credential=${scope.join("/")}/`,
  };
  config.protocol.setSerdeContext(config);
  prepared.set(config, ready);
  return ready;
}

async function send(this: { config: Config }, { input, schema, middlewareStack }: Command, options: object) {
  const { config } = this;
  const { context, authorization } = prepared.get(config) ?? (await prepare(config));
  const [, namespace, name, traits, inputSchema, outputSchema] = schema;
  const described = operation(namespace, name, traits, inputSchema, outputSchema);
  // DynamoDB's requests never repeat, and travel as they are written.
  const isVerbatim = config.defaultSigningName === "dynamodb";
  const json = JSON.stringify(input);
  const template = await remembered(`${name} ${isVerbatim || json}`, () =>
    config.protocol.serializeRequest(described, input, context),
  );
  const request = { ...template, headers: { ...template.headers }, ...(isVerbatim && { body: json }) };
  const transmit = async () => {
    Object.assign(request.headers, { authorization, "content-length": String(Buffer.byteLength(request.body ?? "")) });
    return { ...(await config.requestHandler.handle(request, options)), output: {} };
  };
  const response = (await middlewareStack.resolve(transmit, {})(Object.assign({ input }, { request })))
    .response as HttpResponse;
  const answer = `${name} ${response.statusCode} ${response.headers.etag} ${response.body}`;
  return remembered(answer, () => config.protocol.deserializeResponse(described, context, response));
}

/** Applies to every SDK client of this process. Returns a function that undoes it. */
export function takeShortcut(): () => void {
  const { send: original } = Client.prototype;
  Object.assign(Client.prototype, { send });
  return () => Object.assign(Client.prototype, { send: original });
}
