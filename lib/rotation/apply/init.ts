import { putSecretVersion, readSecretVersion } from "../../aws/secrets-manager.ts";
import { iso, MINUTE } from "../../base/clock.ts";
import { OutOfTimeError } from "../../base/errors.ts";
import { converge } from "../../reconciler/converge.ts";
import type { Invocation } from "../../reconciler/invocation.ts";
import type { SecretConfig } from "../config.ts";
import { lacksKey, tokenIn, withToken } from "../observe/secret/secret-value.ts";
import { sha256, Vault } from "../observe/secret/vault.ts";
import type { RotationResult, StepReport } from "../report.ts";

/** Stores a first token if the secret has none. It needs no gate or distribution, so it can come before them. */
export async function init(invocation: Invocation, config: SecretConfig, dryRun: boolean): Promise<RotationResult> {
  const { aws, runtime, redactor, clock } = invocation;
  const step = { action: "init", resource: config.secretId, description: "store a first token as AWSCURRENT" };
  const readVacancy = async () => {
    const stored = await readSecretVersion(aws, config.secretId, { stage: "AWSCURRENT" });
    if (stored) redactor.add(stored.text);
    if (!stored || lacksKey(stored.text, config)) return { stored };
    tokenIn(stored.text, config);
    return undefined;
  };
  if (dryRun) return { status: "done", steps: (await readVacancy()) ? [step] : [], findings: [], dryRun: true };

  const steps: StepReport[] = [];
  const isDone = await converge(
    invocation,
    () => ({ duration: MINUTE }),
    async (lease) => {
      const vacancy = await readVacancy();
      if (!vacancy) return { go: "stop" };
      const vault = new Vault(redactor);
      const text = withToken(vacancy.stored?.text, vault.reveal(vault.mint(runtime)), config);
      // The same id each time, so that a stale read cannot lead to a second token.
      const versionId = sha256(`originlock init ${vacancy.stored?.versionId ?? ""}`).slice(0, 32);
      const isNew = await putSecretVersion(aws, lease, config.secretId, { versionId, text, labels: ["AWSCURRENT"] });
      if (isNew) steps.push({ ...step, at: iso(clock.now()) });
      return { go: "stop" };
    },
  );
  if (!isDone) throw new OutOfTimeError("Another invocation held the lease throughout. Send init again.");
  return { status: "done", steps, findings: [] };
}
