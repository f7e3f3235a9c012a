import { createHash, createHmac } from "node:crypto";
import https from "node:https";
import { SignatureV4 } from "@smithy/signature-v4";
import type { AwsCredentialIdentity, HttpRequest, HttpResponse, SourceData } from "@smithy/types";
import type { SdkConfig } from "./connection.ts";

export interface Post {
  url: URL;
  headers: Record<string, string>;
  body: string;
  service: string;
  region: string;
  identity: AwsCredentialIdentity;
  signingDate: Date;
}

interface Transport {
  handle(request: HttpRequest, options: { abortSignal: AbortSignal }): Promise<{ response: HttpResponse }>;
}

class Sha256 {
  readonly #hash;

  constructor(secret?: SourceData) {
    this.#hash = secret ? createHmac("sha256", secret as string | Uint8Array) : createHash("sha256");
  }

  update(data: SourceData): void {
    this.#hash.update(data as string | Uint8Array);
  }

  async digest(): Promise<Uint8Array> {
    return this.#hash.digest();
  }
}

/** With an agent of its own, as the SDK has, so that an application's settings for its other calls do not apply. */
function nodeTransport(): Transport {
  let agent: https.Agent | undefined;
  return {
    async handle({ protocol, hostname, port, path, method, headers, body }, { abortSignal: signal }) {
      const { request, Agent } = protocol === "http:" ? (await import("node:http")).default : https;
      agent ??= new Agent({ keepAlive: true }) as https.Agent;
      const host = hostname.replace(/^\[|\]$/g, "");
      return new Promise((resolve, reject) =>
        request({ protocol, host, port, path, method, headers, agent, signal }, (answer) => {
          const chunks: Buffer[] = [];
          const head = { statusCode: answer.statusCode ?? 0, headers: answer.headers as Record<string, string> };
          answer
            .on("data", (chunk) => chunks.push(chunk))
            .on("end", () => resolve({ response: { ...head, body: Buffer.concat(chunks) } }))
            .on("error", reject);
        })
          .on("error", reject)
          .end(body),
      );
    },
  };
}

/** Calls AWS without a client. The answer's body is a Buffer. */
export function signedPoster({ requestHandler }: SdkConfig) {
  const transport = requestHandler && "handle" in requestHandler ? (requestHandler as Transport) : nodeTransport();
  return async (post: Post, abortSignal: AbortSignal): Promise<HttpResponse> => {
    const { url, body, service, region, identity, signingDate } = post;
    const unsigned = {
      method: "POST",
      protocol: url.protocol,
      hostname: url.hostname,
      ...(url.port && { port: Number(url.port) }),
      path: url.pathname.replace(/\/?$/, "/"),
      headers: { ...post.headers, host: url.host, "content-length": String(Buffer.byteLength(body)) },
      body,
    };
    const signer = new SignatureV4({ service, region, credentials: identity, sha256: Sha256 });
    return (await transport.handle(await signer.sign(unsigned, { signingDate }), { abortSignal })).response;
  };
}
