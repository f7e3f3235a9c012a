import type { LoadBalancer } from "./services/load-balancer.ts";
import type { Simulator } from "./simulator.ts";
import { digestOf, itemIn } from "./traffic/verifier.ts";

export interface VerifierSpec {
  type: "verifier";
  startsAs?: "block" | "count";
  mode?: "block" | "count";
  /** By default, the whole seconds of the gates' lag. */
  maxAgeSeconds?: number;
}

/** What an item that is missing, damaged or empty is taken to hold, since no tokens would mean no check. */
const NOBODY = "nobodys0token";

/** An application behind the load balancer that checks the header against its item. */
export function verifierGate(
  simulator: Simulator,
  loadBalancer: LoadBalancer,
  { startsAs = "block", mode = "block", maxAgeSeconds = Math.floor(simulator.timing.gateLag / 1000) }: VerifierSpec,
  { name, headerName, token }: { name: string; headerName: string; token: string },
) {
  const { dynamoDb, secretsManager } = simulator;
  const pk = `verifier#${name}`;
  const values = new Map<string, string>();
  const learn = (value: string) => {
    values.set(digestOf(value), value);
    return digestOf(value);
  };
  const valueWith = (digest: string) => {
    const texts = values.has(digest) ? [] : secretsManager.secrets.flatMap(({ state }) => Object.values(state.values));
    for (const { text } of texts) for (const value of [text, ...text.split('"')]) learn(value);
    return values.get(digest) ?? digest;
  };
  const itemOf = (tokens: string[], mode: string) => ({
    pk: { S: pk },
    json: { S: JSON.stringify({ format: 1, headerName, mode, maxAgeSeconds, sha256: tokens.map(learn) }) },
  });

  dynamoDb.items.set(pk, itemOf([token], startsAs));
  const history = dynamoDb.follow(pk, maxAgeSeconds * 1000);
  loadBalancer.defaultAction = "forward";
  loadBalancer.verifier = history;
  const itemAt = (version = -1) => itemIn(history.versions.at(version)?.value);
  const counts = (version?: number) => itemAt(version)?.mode === "count";
  return {
    arn: pk,
    config: { type: "verifier", name, mode, maxAgeSeconds },
    history,
    tokens(version?: number) {
      const digests = itemAt(version)?.sha256 ?? [];
      return digests.length > 0 ? digests.map(valueWith) : [NOBODY];
    },
    counts,
    surroundings: () => undefined,
    set: (tokens: string[], onlyCounts = counts()) =>
      dynamoDb.write(pk, tokens.length > 0 ? itemOf(tokens, onlyCounts ? "count" : "block") : undefined),
    delete: () => dynamoDb.write(pk, undefined),
    deletedAt: () => Number.POSITIVE_INFINITY,
  };
}
