import { EventError } from "../../base/errors.ts";
import { CONFIGURATION_LIFETIME, readConfiguration } from "../../reconciler/configuration.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import { parseRotationConfig, type RotationConfig } from "../config.ts";
import type { RotationRequest } from "../event.ts";
import type { Search } from "../model.ts";
import { Secret } from "./secret/secret.ts";
import { Vault } from "./secret/vault.ts";
import { Setbacks } from "./setbacks.ts";

/** What the parts of one invocation of rotate share. */
export interface Session {
  invocation: Invocation;
  request: RotationRequest;
  config: RotationConfig;
  configReadAt: number;
  vault: Vault;
  secret: Secret;
  setbacks: Setbacks;
  /** The last search for other checks. The next observation carries it to the journal. */
  search?: Search | undefined;
}

/** A secret's ARN ends in its name and six random characters. */
function requireOurSecret(named: string, configured: string): void {
  const forms = (id: string) =>
    [id, id.replace(/-\w{6}$/, "")].flatMap((one) => [one, one.replace(/^arn:.*?:secret:/, "")]);
  if (forms(named).includes(configured) || forms(configured).includes(named)) return;
  throw new EventError(
    `The event is for the secret ${named}, but "secretId" is ${configured}. Give each secret its own deployment.`,
  );
}

export async function openSession(
  invocation: Invocation,
  request: RotationRequest,
  { vault, setbacks, search }: Pick<Session, "vault" | "setbacks" | "search"> = {
    vault: new Vault(invocation.redactor),
    setbacks: new Setbacks(invocation),
  },
): Promise<Session> {
  const sinceStart = invocation.clock.now() - invocation.startedAt;
  const config = parseRotationConfig(await readConfiguration(invocation));
  if (request.action === "step") requireOurSecret(request.secretId, config.secretId);
  // The read may have corrected the clock.
  const configReadAt = invocation.startedAt + sinceStart;
  return {
    invocation,
    request,
    config,
    configReadAt,
    vault,
    setbacks,
    search,
    secret: new Secret(invocation, config, vault),
  };
}

/** An invocation may wait for minutes. On an old configuration it would skip a new gate, or undo a change of mode. */
export async function refreshSession(session: Session): Promise<Session> {
  const { invocation, request, configReadAt } = session;
  return invocation.clock.now() < configReadAt + CONFIGURATION_LIFETIME
    ? session
    : openSession(invocation, request, session);
}
