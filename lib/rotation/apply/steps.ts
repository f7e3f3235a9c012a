import { setOriginHeader } from "../../aws/cloudfront.ts";
import type { WritePermit } from "../../aws/connection.ts";
import type { Step, Token } from "../model.ts";
import type { Reading } from "../observe/observe.ts";
import type { Session } from "../observe/session.ts";
import type { Outcome } from "../plan/memory/record.ts";
import type { Situation } from "../plan/situation.ts";
import { runProbes } from "./probe.ts";

/** Takes one step, on the documents that it was planned from. */
export async function applyStep(
  session: Session,
  permit: WritePermit,
  reading: Reading,
  situation: Situation,
  step: Step,
): Promise<Omit<Outcome, "step" | "at">> {
  const { invocation, config, request, secret, vault } = session;
  const observed = reading.observation.secret;
  switch (step.action) {
    case "mint": {
      const rotationToken = request.action === "step" ? request.rotationToken : undefined;
      return {
        minted: await secret.mint(permit, observed, { ...step, isEmergency: situation.isEmergency, rotationToken }),
      };
    }
    case "promote": {
      const { rotation } = situation;
      // Secrets Manager looks for the label on the very version that it named.
      const mayCopy = step.token === rotation?.token && rotation.kind !== "rollback" && !rotation.bySecretsManager;
      return { state: await secret.promote(permit, observed, step, mayCopy) };
    }
    case "drop-pending":
      await secret.dropPending(permit, step.versionId);
      return {};
    case "set-gate": {
      // The gate's own spelling may be all that is left of a token that CloudFront has sent.
      const spellings = Object.entries(reading.observation.spellings ?? {});
      const spelled = (token: Token) => (!vault.has(token) && spellings.find(([, one]) => one === token)?.[0]) || token;
      const { digests, write } = found(reading.gates, step.gateId);
      const values = step.tokens.map((token) =>
        digests ? vault.digestOf(token, digests) : vault.reveal(spelled(token)),
      );
      return { state: await write(permit, values, step.enforcement) };
    }
    case "switch": {
      const { document, originIds } = found(reading.distributions, step.distributionId);
      const header = { originIds, name: config.headerName, value: vault.reveal(step.token) };
      return { state: await setOriginHeader(invocation.aws, permit, document, header) };
    }
    case "probe":
      return { probe: await runProbes(session, situation, step.check) };
    case "commit":
    case "roll-back":
      return {};
  }
}

function found<T>(readings: Map<string, T>, id: string): T {
  const reading = readings.get(id);
  if (reading === undefined) throw new Error(`The plan names ${id}, which was not observed.`);
  return reading;
}
