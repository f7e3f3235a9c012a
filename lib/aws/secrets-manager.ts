import {
  DescribeSecretCommand,
  GetSecretValueCommand,
  PutSecretValueCommand,
  SecretsManagerClient,
  UpdateSecretVersionStageCommand,
} from "@aws-sdk/client-secrets-manager";
import { ResourceError } from "../base/errors.ts";
import { regionOf } from "./arn.ts";
import { hasCode } from "./aws-error.ts";
import type { Aws, WritePermit } from "./connection.ts";

export type Label = "AWSCURRENT" | "AWSPENDING";

export interface StoredVersion {
  secretArn: string;
  versionId: string;
  text: string;
  createdAt: number;
}

const call = (action: string, secretId: string) => ({
  client: SecretsManagerClient,
  action: `secretsmanager:${action}`,
  resource: `secret ${secretId}`,
  region: regionOf(secretId),
});

/** Undefined when there is no such version, or it has no value yet. */
export async function readSecretVersion(
  aws: Aws,
  secretId: string,
  which: { stage: Label } | { versionId: string },
): Promise<StoredVersion | undefined> {
  const selector = "stage" in which ? { VersionStage: which.stage } : { VersionId: which.versionId };
  const command = new GetSecretValueCommand({ SecretId: secretId, ...selector });
  try {
    const {
      ARN = secretId,
      VersionId = "",
      SecretString,
      SecretBinary,
      CreatedDate,
    } = await aws.call(call("GetSecretValue", secretId), (client, options) => client.send(command, options));
    if (SecretBinary) throw new ResourceError(`The secret ${secretId} is binary. Store the token as text.`);
    if (SecretString === undefined) return undefined;
    return { secretArn: ARN, versionId: VersionId, text: SecretString, createdAt: CreatedDate?.getTime() ?? 0 };
  } catch (error) {
    if (hasCode(error, "ResourceNotFoundException")) return undefined;
    throw error;
  }
}

/** The version that each label is on, whether or not it has a value. */
export type Labels = Partial<Record<string, string>>;

export async function readLabels(aws: Aws, secretId: string): Promise<Labels> {
  const command = new DescribeSecretCommand({ SecretId: secretId });
  const { VersionIdsToStages = {} } = await aws.call(call("DescribeSecret", secretId), (client, options) =>
    client.send(command, options),
  );
  return Object.fromEntries(
    Object.entries(VersionIdsToStages).flatMap(([id, labels]) => labels.map((label) => [label, id])),
  );
}

/** False when that version already has another value. */
export async function putSecretVersion(
  aws: Aws,
  permit: WritePermit,
  secretId: string,
  version: { versionId: string; text: string; labels: string[]; rotationToken?: string | undefined },
): Promise<boolean> {
  const command = new PutSecretValueCommand({
    SecretId: secretId,
    ClientRequestToken: version.versionId,
    SecretString: version.text,
    VersionStages: version.labels,
    RotationToken: version.rotationToken,
  });
  try {
    await aws.write(permit, call("PutSecretValue", secretId), (client, options) => client.send(command, options));
    return true;
  } catch (error) {
    if (hasCode(error, "ResourceExistsException")) return false;
    if (hasCode(error, "LimitExceededException")) {
      throw new ResourceError(
        `The secret ${secretId} takes no more versions: Secrets Manager keeps 100, and removes none that is under a day old. ` +
          'Stop whatever else is writing to it and wait; or, if that is too slow, copy it to a new secret and make that "secretId".',
      );
    }
    throw error;
  }
}

/** Moves a label, or with no `to` removes it. False when it was not on `from`. */
export async function moveLabel(
  aws: Aws,
  permit: WritePermit,
  secretId: string,
  { label, from, to }: { label: Label; from: string; to?: string },
): Promise<boolean> {
  const command = new UpdateSecretVersionStageCommand({
    SecretId: secretId,
    VersionStage: label,
    RemoveFromVersionId: from,
    MoveToVersionId: to,
  });
  try {
    await aws.write(permit, call("UpdateSecretVersionStage", secretId), (client, options) =>
      client.send(command, options),
    );
    return true;
  } catch (error) {
    if (hasCode(error, "InvalidParameterException")) return false;
    throw error;
  }
}
