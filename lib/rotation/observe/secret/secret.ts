import type { WritePermit } from "../../../aws/connection.ts";
import {
  type Labels,
  moveLabel,
  putSecretVersion,
  readLabels,
  readSecretVersion,
  type StoredVersion,
} from "../../../aws/secrets-manager.ts";
import { ConflictError, ResourceError, settleAll } from "../../../base/errors.ts";
import { unique } from "../../../base/unique.ts";
import type { Invocation } from "../../../reconciler/invocation.ts";
import type { SecretConfig } from "../../config.ts";
import type { SecretState, SecretVersion, Token } from "../../model.ts";
import { haveSameOtherKeys, tokenIn, withToken } from "./secret-value.ts";
import { sha256, type Vault } from "./vault.ts";

/** Stays on the last emergency's version, so that the revocation does not depend on the journal. */
const EMERGENCY_LABEL = "originlock-emergency";

interface NewVersion {
  versionId: string;
  isEmergency: boolean;
  rotationToken: string | undefined;
}

/** The secret that holds the token, for one invocation. A version never changes, so each is read once. */
export class Secret {
  readonly #stored = new Map<string, StoredVersion>();

  constructor(
    private readonly invocation: Invocation,
    private readonly config: SecretConfig,
    private readonly vault: Vault,
  ) {}

  async readCurrent(): Promise<SecretState> {
    const { secretId } = this.config;
    const stored = await readSecretVersion(this.invocation.aws, secretId, { stage: "AWSCURRENT" });
    if (!stored) {
      throw new ResourceError(
        `The secret ${secretId} does not exist or has no token. Check "secretId", then send {"action":"init"}.`,
      );
    }
    const labelled = this.#keep(stored);
    return { arn: stored.secretArn, labelled, versions: [labelled] };
  }

  readLabels(): Promise<Labels> {
    return readLabels(this.invocation.aws, this.config.secretId);
  }

  /** Adds the versions named, and those that have a label of interest. */
  async readMore(
    state: SecretState,
    versionIds: string[],
    labels: Promise<Labels | undefined> | undefined,
  ): Promise<SecretState> {
    const asked = [state.labelled.versionId];
    const read = (ids: (string | undefined)[]) => {
      const unread = unique(ids).filter((id): id is string => id !== undefined && !asked.includes(id));
      asked.push(...unread);
      return settleAll(unread.map((id) => this.#readVersion(id)));
    };
    const [found = {}, named] = await settleAll([labels, read(versionIds)]);
    const { AWSPENDING: pendingId, AWSPREVIOUS: previousId, [EMERGENCY_LABEL]: emergencyId } = found;
    const versions = [...named, ...(await read([pendingId, previousId, emergencyId]))].filter(
      (version) => version !== undefined,
    );
    return { ...state, pendingId, previousId, emergencyId, versions: [state.labelled, ...versions] };
  }

  /** Undefined when an earlier attempt has stored the version already. */
  async mint(permit: WritePermit, { labelled }: SecretState, { versionId, isEmergency, rotationToken }: NewVersion) {
    const { aws, runtime } = this.invocation;
    const token = this.vault.mint(runtime);
    const labels = ["AWSPENDING", ...(isEmergency ? [EMERGENCY_LABEL] : [])];
    const version = { versionId, text: this.#textWith(labelled, token), labels, rotationToken };
    return (await putSecretVersion(aws, permit, this.config.secretId, version)) ? token : undefined;
  }

  /**
   * Returns the id of the version that is now current. With `mayCopy`, that is a new one if the secret's other keys
   * have changed since `target` was stored, because moving the label would undo that change.
   */
  async promote(
    permit: WritePermit,
    { labelled }: SecretState,
    target: Omit<SecretVersion, "createdAt">,
    mayCopy: boolean,
  ) {
    const { aws } = this.invocation;
    const { secretId } = this.config;
    const [from, to] = [labelled.versionId, target.versionId];
    const needsCopy = mayCopy && !haveSameOtherKeys(this.#textOf(from), this.#textOf(to), this.config);
    const versionId = needsCopy ? sha256(from + to).slice(0, 32) : to;
    const isDone = needsCopy
      ? await putSecretVersion(aws, permit, secretId, {
          versionId,
          text: this.#textWith(labelled, target.token),
          labels: ["AWSCURRENT"],
        })
      : await moveLabel(aws, permit, secretId, { label: "AWSCURRENT", from, to });
    if (!isDone) throw new ConflictError(`AWSCURRENT of ${secretId} keeps moving; the next reconcile tries again.`);
    return versionId;
  }

  async dropPending(permit: WritePermit, versionId: string): Promise<void> {
    await moveLabel(this.invocation.aws, permit, this.config.secretId, { label: "AWSPENDING", from: versionId });
  }

  async #readVersion(versionId: string): Promise<SecretVersion | undefined> {
    const stored =
      this.#stored.get(versionId) ??
      (await readSecretVersion(this.invocation.aws, this.config.secretId, { versionId }));
    try {
      return stored && this.#keep(stored);
    } catch (error) {
      // A version that is not current and holds no usable token is of no use, and no obstacle.
      if (error instanceof ResourceError) return undefined;
      throw error;
    }
  }

  #keep(stored: StoredVersion): SecretVersion {
    this.invocation.redactor.add(stored.text);
    const token = this.vault.keep(tokenIn(stored.text, this.config));
    this.#stored.set(stored.versionId, stored);
    return { versionId: stored.versionId, token, createdAt: stored.createdAt };
  }

  #textOf(versionId: string): string {
    return this.#stored.get(versionId)?.text ?? "";
  }

  #textWith({ versionId }: SecretVersion, token: Token): string {
    const text = withToken(this.#textOf(versionId), this.vault.reveal(token), this.config);
    this.invocation.redactor.add(text);
    return text;
  }
}
