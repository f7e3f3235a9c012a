import type { SdkConfig } from "../aws/connection.ts";
import { itemReader } from "../aws/item-reader.ts";
import type { Clock } from "../base/clock.ts";
import { verifierKey } from "../base/verifier-item.ts";
import type { Verifier, VerifierOptions } from "./api.ts";
import { checkOptions } from "./options.ts";
import { verifierOf } from "./verifier.ts";

/** A verifier on the real table. Nothing is read before the first request. */
export function openVerifier(options: VerifierOptions, { sdk, clock }: { sdk: SdkConfig; clock: Clock }): Verifier {
  const settings = checkOptions(options);
  const { table, name, region } = settings;
  const read = itemReader({ sdk: { ...sdk, ...(region && { region }) }, clock }, table, verifierKey(name));
  return verifierOf(settings, { read, now: () => clock.now() });
}
