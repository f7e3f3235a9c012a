import { AssumeRoleCommand, STSClient, type STSClientConfig } from "@aws-sdk/client-sts";
import { type Clock, SECOND } from "../base/clock.ts";
import { OutOfTimeError, ResourceError } from "../base/errors.ts";
import { AwsError } from "./aws-error.ts";
import { Pacer } from "./pacer.ts";

export const READ_TIME_LIMIT = 10 * SECOND;
const FIRST_BACKOFF = 200;
const OWN_ROLE = "";
const ATTEMPTS = 4;
// Enough for about 100 seconds of backoff.
const ATTEMPTS_WHILE_DENIED = 10;

/** The client settings that every service shares. */
export type SdkConfig = Pick<STSClientConfig, "region" | "profile" | "credentials" | "requestHandler" | "maxAttempts">;

/** Where a resource lives. The default is the function's own region and role. */
export interface Place {
  region?: string | undefined;
  roleArn?: string | undefined;
}

export interface Call<Client> extends Place {
  client: new (config: SdkConfig) => Client;
  /** As IAM names it, such as `wafv2:GetWebACL`. */
  action: string;
  resource: string;
  /** AWS's rate limit for this action in one account and region. */
  perSecond?: number;
  /** Names the actions that share that limit, if others do. */
  lane?: string;
}

export type Send<Client, Output> = (client: Client, options: { abortSignal: AbortSignal }) => Promise<Output>;

/** What a write needs from the lease. */
export interface WritePermit {
  /** Resolves to the write's time limit, or throws if the write could outlive the lease. */
  beforeWrite(): Promise<number>;
  /** A write got no answer, and may yet land. */
  writeUnanswered(): void;
  /** Resolves once `beforeWrite` would throw, so that no write goes on waiting for its turn. */
  withdrawn?: Promise<void> | undefined;
}

interface Options {
  deadline: number;
  awaitPermissions?: boolean | undefined;
  /** No permission is awaited beyond this. */
  permissionsDueBy?: number;
  roleArn?: string;
}

type Clients = Map<unknown, Map<string, unknown>>;
const warmClients = new WeakMap<SdkConfig, Clients>();

/**
 * One invocation's way to AWS: clients by region and role, pacing, time limits and retries.
 * The SDK's own retries are off, because they could carry a write past the end of the lease.
 */
export class Aws {
  constructor(
    private readonly runtime: { clock: Clock; sdk: SdkConfig },
    private readonly options: Options,
    private readonly shared = {
      pacer: new Pacer(runtime.clock),
      roleClients: new Map() as Clients,
      roles: new Map<string, Promise<SdkConfig["credentials"]>>(),
    },
  ) {}

  /** The same clients and pace, for reads that are tried again only for so long from now. */
  retryingFor(duration: number, whileDenied: number): Aws {
    const now = this.runtime.clock.now();
    const deadline = Math.min(this.options.deadline, now + duration);
    const permissionsDueBy = now + Math.min(whileDenied, FIRST_BACKOFF * 2 ** (ATTEMPTS_WHILE_DENIED - 1));
    return new Aws(this.runtime, { ...this.options, deadline, permissionsDueBy }, this.shared);
  }

  /** Another account, through a role. It has its own clients and its own pace. */
  as(roleArn: string): Aws {
    return new Aws(this.runtime, { ...this.options, roleArn });
  }

  /** A call that is safe to repeat: a read, or a conditional write to our own table. */
  async call<Client, Output>(call: Call<Client>, send: Send<Client, Output>): Promise<Output> {
    return this.#retry(
      (error) => error.retryable && error.kind !== "conflict",
      async () => this.#send(call, await this.#ready(call), send, READ_TIME_LIMIT),
    );
  }

  /** A change to a resource. It is sent again only when AWS said that it did nothing. */
  async write<Client, Output>(permit: WritePermit, call: Call<Client>, send: Send<Client, Output>): Promise<Output> {
    return this.#retry(
      (error) => error.kind === "throttled",
      async () => {
        const client = await this.#ready(call, this.options.deadline, permit.withdrawn);
        const timeLimit = await permit.beforeWrite();
        try {
          return await this.#send(call, client, send, timeLimit);
        } catch (error) {
          if (error instanceof AwsError && error.kind === "uncertain") permit.writeUnanswered();
          throw error;
        }
      },
    );
  }

  async #retry<Output>(isWorthIt: (error: AwsError) => boolean, attempt: () => Promise<Output>): Promise<Output> {
    const { clock } = this.runtime;
    for (let attempts = 1; ; attempts++) {
      try {
        return await attempt();
      } catch (error) {
        if (!(error instanceof AwsError && isWorthIt(error))) throw error;
        const backoff = FIRST_BACKOFF * 2 ** (attempts - 1);
        const { deadline, permissionsDueBy = deadline } = this.options;
        const [most, limit] =
          error.kind === "denied" ? [ATTEMPTS_WHILE_DENIED, permissionsDueBy] : [ATTEMPTS, deadline];
        if (attempts >= most || clock.now() + backoff >= limit) throw error;
        await clock.sleep(backoff);
      }
    }
  }

  async #send<Client, Output>(call: Call<Client>, client: Client, send: Send<Client, Output>, timeLimit: number) {
    const timeout = this.runtime.clock.timeout(timeLimit);
    try {
      return await send(client, { abortSignal: timeout.signal });
    } catch (cause) {
      throw new AwsError(call.action, call.resource, cause, this.options.awaitPermissions);
    } finally {
      timeout.cancel();
    }
  }

  /** The client, once it is the call's turn. */
  async #ready<Client>(
    call: Call<Client>,
    latest = Number.POSITIVE_INFINITY,
    withdrawn?: Promise<void>,
  ): Promise<Client> {
    const { clock } = this.runtime;
    const client = await this.#client(call);
    const lane = `${call.lane ?? call.action} ${call.region} ${call.roleArn}`;
    const isInTime = call.perSecond
      ? await this.shared.pacer.awaitTurn(lane, call.perSecond, latest, withdrawn)
      : clock.now() < latest;
    if (!isInTime) throw new OutOfTimeError(`No time was left for ${call.action} on ${call.resource}.`);
    return client;
  }

  async #client<Client>({ client: Client, region, roleArn = this.options.roleArn }: Call<Client>): Promise<Client> {
    const { sdk } = this.runtime;
    const role = roleArn ? { credentials: await this.#assume(roleArn) } : {};
    if (!warmClients.has(sdk)) warmClients.set(sdk, new Map());
    const clients = (!roleArn && warmClients.get(sdk)) || this.shared.roleClients;
    const byPlace = clients.get(Client) ?? new Map<string, unknown>();
    clients.set(Client, byPlace);
    const place = `${region} ${roleArn}`;
    if (!byPlace.has(place)) {
      byPlace.set(place, new Client({ ...sdk, ...role, ...(region && { region }), maxAttempts: 1 }));
    }
    return byPlace.get(place) as Client;
  }

  /** A session lasts an hour, which outlives any invocation. */
  #assume(roleArn: string): Promise<SdkConfig["credentials"]> {
    const known = this.shared.roles.get(roleArn);
    if (known) return known;
    const session = this.call(
      { client: STSClient, action: "sts:AssumeRole", resource: roleArn, roleArn: OWN_ROLE },
      (sts, options) => sts.send(new AssumeRoleCommand({ RoleArn: roleArn, RoleSessionName: "originlock" }), options),
    ).then(({ Credentials: { AccessKeyId, SecretAccessKey, SessionToken } = {} }) => {
      if (!AccessKeyId || !SecretAccessKey) throw new ResourceError(`STS gave no credentials for ${roleArn}.`);
      return { accessKeyId: AccessKeyId, secretAccessKey: SecretAccessKey, sessionToken: SessionToken };
    });
    this.shared.roles.set(roleArn, session);
    session.catch(() => this.shared.roles.delete(roleArn));
    return session;
  }
}
