import { iso, SECOND } from "../base/clock.ts";
import type { SecretConfig } from "./config.ts";
import { isDead } from "./journal.ts";
import { NO_TOKEN, type Plan, type Step, type Wait } from "./plan/model.ts";
import type { Situation } from "./plan/situation.ts";
import type { RotationReport, StepReport } from "./report.ts";

export function describeStep(step: Step, { observation }: Situation): StepReport {
  const onSecret = (description: string) => ({ action: step.action, resource: observation.secret.arn, description });
  switch (step.action) {
    case "mint":
      return onSecret("store a new token as AWSPENDING");
    case "promote":
      return onSecret(`make ${step.token} AWSCURRENT`);
    case "drop-pending":
      return onSecret("remove the AWSPENDING label");
    case "probe":
      return onSecret(`run the probes (${step.check})`);
    case "roll-back":
      return onSecret("go back to the previous token");
    case "switch":
      return { action: step.action, resource: step.distributionId, description: `send ${step.token}` };
    case "set-gate": {
      const rest = step.enforcement === "block" ? "refuse the rest" : "count the rest";
      return {
        action: step.action,
        resource: step.gateId,
        description: `accept ${step.tokens.join(" and ")}; ${rest}`,
      };
    }
  }
}

/** The earliest timer, and the deployment that should end last. */
export function nextWaits(waits: Wait[]) {
  return {
    timer: waits.filter((wait) => "until" in wait).sort((a, b) => a.until - b.until)[0],
    deployment: waits.findLast((wait) => "distributionId" in wait),
  };
}

export function describeSituation(
  situation: Situation,
  plan: Plan,
  { secretId, secretKey }: SecretConfig,
): RotationReport {
  const { observation, journal, rotation, current, now } = situation;
  const { createdAt } =
    observation.secret.versions.find(({ token }) => token === current) ?? observation.secret.labelled;
  const { timer, deployment } = nextWaits(plan.waits);
  const waiting = deployment
    ? { reason: deployment.reason }
    : timer && { reason: timer.reason, until: iso(timer.until) };
  return {
    at: iso(now),
    stage: plan.stage,
    ...(waiting && { waiting }),
    ...(journal.pausedSince !== undefined && { pausedSince: iso(journal.pausedSince) }),
    secret: { id: secretId, ...(secretKey && { key: secretKey }) },
    token: {
      hash: current,
      createdAt: iso(createdAt),
      ageSeconds: Math.max(0, Math.round((now - createdAt) / SECOND)),
    },
    ...(rotation && {
      rotation: {
        kind: rotation.kind,
        cutTraffic: rotation.cutTraffic,
        startedAt: iso(rotation.startedAt),
        requestIds: rotation.requestIds,
      },
    }),
    distributions: observation.distributions.flatMap((distribution) => {
      const { id, deployed, configured } = distribution;
      const dead = distribution.sends.filter((token) => isDead(journal, token));
      const sends = [...new Set([...situation.maySend(distribution), ...dead])];
      return sends.length > 0
        ? { id, deployed, configured, sends: sends.map((one) => (one === NO_TOKEN ? null : one)) }
        : [];
    }),
    gates: observation.gates.map(({ id, type, enforcement, accepts }) => ({ id, type, enforcement, accepts })),
    history: journal.history.map(({ at, event, detail }) => ({ at: iso(at), event, detail })),
  };
}
