import { HOUR } from "../../base/clock.ts";
import { ACCOUNT, ApiError, type ApiRequest, type Operation, REGION, type Service, type World } from "../api.ts";
import { jsonActionOf, jsonError, jsonResponse } from "../protocols.ts";
import { Replicated } from "../replicated.ts";

export interface SecretState {
  values: Record<string, { text: string; createdAt: number }>;
  /** The version that each staging label is on. */
  labels: Record<string, string>;
}

interface Input {
  SecretId: string;
  VersionId?: string;
  VersionStage?: string;
  VersionStages?: string[];
  ClientRequestToken?: string;
  SecretString?: string;
  MoveToVersionId?: string;
  RemoveFromVersionId?: string;
}

const MOST_VERSIONS = 100;
const PRUNED_AFTER = 24 * HOUR;

const notFound = (what: string) =>
  new ApiError("ResourceNotFoundException", `Secrets Manager can't find the specified ${what}.`);

export class Secret {
  readonly history = new Replicated<SecretState>({ values: {}, labels: {} });
  readonly arn: string;

  constructor(
    private readonly world: World,
    readonly name: string,
  ) {
    this.arn = `arn:aws:secretsmanager:${REGION}:${ACCOUNT}:secret:${name}-AbCdEf`;
  }

  get state(): SecretState {
    return this.history.latest.value;
  }

  valueAt(label: string): string | undefined {
    return this.state.values[this.state.labels[label] ?? ""]?.text;
  }

  put(text: string, labels = ["AWSCURRENT"], versionId = this.world.random.uuid()): string {
    const known = this.state.values[versionId];
    if (known && known.text !== text) {
      throw new ApiError(
        "ResourceExistsException",
        "You can't modify an existing version, you can only create a new one.",
      );
    }
    if (known) return versionId;
    const isFirst = Object.keys(this.state.values).length === 0;
    this.#change((state) => {
      makeRoom(state, this.world.clock.now());
      state.values[versionId] = { text, createdAt: this.world.clock.now() };
      for (const label of isFirst ? [...labels, "AWSCURRENT"] : labels) attach(state, label, versionId);
    });
    return versionId;
  }

  /** Also what RotateSecret does first: AWSPENDING goes on a version that has no value yet. */
  label(label: string, versionId: string | undefined): void {
    this.#change((state) => (versionId ? attach(state, label, versionId) : delete state.labels[label]));
  }

  #change(edit: (state: SecretState) => void): void {
    const state = { values: { ...this.state.values }, labels: { ...this.state.labels } };
    edit(state);
    this.history.write(state, this.world.clock.now(), 0, this.world.random);
  }
}

/** Only a version that has no label and is a day old is ever removed. */
function makeRoom(state: SecretState, now: number): void {
  const versions = Object.entries(state.values);
  if (versions.length < MOST_VERSIONS) return;
  const [oldest] =
    versions.find(([id, { createdAt }]) => createdAt <= now - PRUNED_AFTER && labelsOf(state, id).length === 0) ?? [];
  if (!oldest) throw new ApiError("LimitExceededException", "The secret has reached its quota of versions.");
  delete state.values[oldest];
}

function attach({ labels }: SecretState, label: string, versionId: string): void {
  if (label === "AWSCURRENT" && labels.AWSCURRENT && labels.AWSCURRENT !== versionId) {
    labels.AWSPREVIOUS = labels.AWSCURRENT;
  }
  labels[label] = versionId;
}

const labelsOf = ({ labels }: SecretState, id: string) => Object.keys(labels).filter((label) => labels[label] === id);

const ACTIONS: Record<string, (secret: Secret, input: Input, state: SecretState) => object> = {
  DescribeSecret(_secret, _input, state) {
    const ids = Object.values(state.labels);
    return { VersionIdsToStages: Object.fromEntries(ids.map((id) => [id, labelsOf(state, id)])) };
  },
  GetSecretValue(_secret, { VersionId, VersionStage }, state) {
    const id = VersionId ?? state.labels[VersionStage ?? "AWSCURRENT"] ?? "";
    const value = state.values[id];
    if (!value) throw notFound(`secret value for ${VersionId ? `VersionId: ${id}` : `staging label: ${VersionStage}`}`);
    if (VersionStage && state.labels[VersionStage] !== id) {
      throw new ApiError("InvalidRequestException", "The VersionStage is not associated to the provided VersionId.");
    }
    const CreatedDate = value.createdAt / 1000;
    return { VersionId: id, SecretString: value.text, VersionStages: labelsOf(state, id), CreatedDate };
  },
  PutSecretValue(secret, { SecretString = "", VersionStages, ClientRequestToken = "" }) {
    if (!/^.{32,64}$/.test(ClientRequestToken)) {
      throw new ApiError("InvalidParameterException", "ClientRequestToken must be 32-64 characters long.");
    }
    return { VersionId: secret.put(SecretString, VersionStages, ClientRequestToken) };
  },
  UpdateSecretVersionStage(secret, { VersionStage = "", MoveToVersionId, RemoveFromVersionId }) {
    const holder = secret.state.labels[VersionStage];
    if (holder !== RemoveFromVersionId && (RemoveFromVersionId || holder !== MoveToVersionId)) {
      throw new ApiError(
        "InvalidParameterException",
        `Staging label ${VersionStage} is attached to version ${holder}.`,
      );
    }
    if (MoveToVersionId && !secret.state.values[MoveToVersionId]) throw notFound("version");
    if (!MoveToVersionId && VersionStage === "AWSCURRENT") {
      throw new ApiError("InvalidParameterException", "You can only move AWSCURRENT to a different version.");
    }
    secret.label(VersionStage, MoveToVersionId);
    return {};
  },
};

export class SecretsManager implements Service {
  readonly name = "secretsmanager";
  readonly codes = {
    throttled: "ThrottlingException",
    denied: "AccessDeniedException",
    internal: "InternalServiceError",
  };
  readonly encodeError = jsonError;
  readonly secrets: Secret[] = [];

  constructor(private readonly world: World) {}

  create(name: string): Secret {
    const secret = new Secret(this.world, name);
    this.secrets.push(secret);
    return secret;
  }

  decode(request: ApiRequest): Operation | undefined {
    const action = jsonActionOf(request);
    const perform = ACTIONS[action];
    if (!perform) return undefined;
    const input: Input = JSON.parse(request.body);
    const secret = this.secrets.find(({ arn, name }) => [arn, name].includes(input.SecretId));
    return {
      action: `secretsmanager:${action}`,
      resources: [secret?.arn ?? input.SecretId],
      isWrite: /^(Put|Update)/.test(action),
      run: (asOf) => {
        if (!secret || request.region !== REGION) throw notFound("secret");
        const output = perform(secret, input, secret.history.asOf(asOf).value);
        return jsonResponse({ ARN: secret.arn, Name: secret.name, ...output });
      },
    };
  }
}
