import { CreateSecretCommand, GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";

/** A secret with no version, as the module makes it. */
export async function createSecret({ client }) {
  const secrets = client(SecretsManagerClient);
  const { ARN } = await secrets.send(new CreateSecretCommand({ Name: "originlock-token" }));
  const current = async () =>
    (await secrets.send(new GetSecretValueCommand({ SecretId: ARN, VersionStage: "AWSCURRENT" }))).SecretString;
  return { arn: ARN, current };
}
