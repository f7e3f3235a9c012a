import { ResourceError } from "../../../base/errors.ts";
import { parseVerifierItem, type VerifierItem, verifierKey } from "../../../base/verifier-item.ts";
import type { VerifierConfig } from "../../config.ts";
import { MOST_TOKENS_IN_A_GATE } from "../../model.ts";
import type { Session } from "../session.ts";
import type { GateReading } from "./gate.ts";
import { LONGEST_WAF_VALUE } from "./waf-gate.ts";

const USUAL_MAX_AGE_SECONDS = 30;

/** The item that applications check against. Without a whole one they admit nobody, so it reads as a gate with no tokens. */
export async function verifierGate({ invocation, config }: Session, gate: VerifierConfig): Promise<GateReading> {
  const { headerName, timing } = config;
  const { mode, maxAgeSeconds = Math.min(USUAL_MAX_AGE_SECONDS, timing.settleSeconds) } = gate;
  const key = verifierKey(gate.name);
  const stored = await invocation.table.getPublished(key);
  const parsed = stored && parseVerifierItem(stored.json);
  if (parsed === "of a later format")
    throw new ResourceError(`The item ${key} is of a later format than this release knows. Upgrade originlock.`);
  const item = parsed === "damaged" ? undefined : parsed;
  const checksAnother = item !== undefined && item.headerName.toLowerCase() !== headerName.toLowerCase();
  return {
    values: [],
    digests: item && !checksAnother ? item.sha256 : [],
    ignoresCase: false,
    hasWildcards: false,
    longestValue: LONGEST_WAF_VALUE,
    enforcement: checksAnother ? "off" : (item?.mode ?? "block"),
    mode,
    room: MOST_TOKENS_IN_A_GATE,
    isAbsent: stored === undefined,
    isOutdated: item !== undefined && item.maxAgeSeconds !== maxAgeSeconds,
    async write(permit, sha256, enforcement) {
      const next: VerifierItem = { format: 1, headerName, mode: enforcement, maxAgeSeconds, sha256 };
      await invocation.table.publish(permit, key, JSON.stringify(next), stored);
      return undefined;
    },
  };
}
