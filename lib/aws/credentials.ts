import { STSClient } from "@aws-sdk/client-sts";
import { fromIni, fromNodeProviderChain } from "@aws-sdk/credential-providers";
import type { AwsCredentialIdentity } from "@smithy/types";
import { MINUTE } from "../base/clock.ts";
import { messageOf, OriginlockError } from "../base/errors.ts";
import type { SdkConfig } from "./connection.ts";

export class LoginError extends OriginlockError {
  override name = "LoginError";
}

export interface Login {
  profile?: string | undefined;
  region?: string | undefined;
  /** For a command that can do without a configured region. */
  fallbackRegion?: string | undefined;
  askForMfaCode?: ((serial: string) => Promise<string>) | undefined;
}

/** Finds the person's region and credentials before any call, so that a lack of either gets its own message. */
export async function logIn(sdk: SdkConfig, login: Login): Promise<SdkConfig & { region: string }> {
  const profile = login.profile ? { profile: login.profile } : {};
  const configuredRegion = () => new STSClient({ ...sdk, ...profile }).config.region().catch(() => undefined);
  const region = login.region ?? (await configuredRegion()) ?? login.fallbackRegion;
  const credentials = sdk.credentials ?? (await findCredentials(login, region));
  if (!region) throw new LoginError("No region is set. Pass --region, or set AWS_REGION.");
  return { ...sdk, ...profile, region, credentials };
}

async function findCredentials({ profile, askForMfaCode }: Login, region = "us-east-1") {
  const options = { clientConfig: { region }, ...(askForMfaCode && { mfaCodeProvider: askForMfaCode }) };
  // With a mistyped profile the whole chain would go on to the machine's role, which may be another account's.
  const provider = profile ? fromIni({ ...options, profile }) : fromNodeProviderChain(options);
  let identity: AwsCredentialIdentity;
  try {
    identity = await provider();
  } catch (cause) {
    throw new LoginError(explainLogin(messageOf(cause), profile), { cause });
  }
  // One identity for all clients, so that an MFA code is asked for once.
  return async () => {
    if (identity.expiration && identity.expiration.getTime() < Date.now() + MINUTE) identity = await provider();
    return identity;
  };
}

function explainLogin(reason: string, profile: string | undefined): string {
  if (/expired|sso.*(login|session)|reauthenticate/i.test(reason)) {
    return 'Your AWS login has expired. Log in again (for single sign-on: "aws sso login"), then repeat the command.';
  }
  if (/from any providers/.test(reason)) {
    return "No AWS credentials were found. Log in, then pass --profile or set AWS_PROFILE.";
  }
  if (/Could not resolve credentials using profile/.test(reason)) {
    return `The profile "${profile}" is unknown or has no credentials. "aws configure list-profiles" lists yours.`;
  }
  return `Your AWS credentials could not be loaded: ${reason.replace(/\.$/, "")}. Check the profile, or log in again.`;
}
