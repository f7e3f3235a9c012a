import { itemReader } from "../aws/item-reader.ts";
import type { AccessConfig } from "../aws/table-endpoint.ts";
import type { Clock } from "../base/clock.ts";
import { verifierKey } from "../base/verifier-item.ts";
import type { Source } from "./copies.ts";
import type { Settings } from "./options.ts";

interface Runtime {
  sdk: AccessConfig;
  clock: Clock;
}

/** The real table. Nothing is read before it is asked for. */
export const openSource = ({ table, name, region }: Settings, { sdk, clock }: Runtime): Source => ({
  read: itemReader({ sdk: { ...sdk, ...(region && { region }) }, clock }, table, verifierKey(name)),
  now: () => clock.now(),
  timeout: (duration) => clock.timeout(duration),
});
