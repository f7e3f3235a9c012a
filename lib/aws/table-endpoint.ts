import type { SdkConfig } from "./connection.ts";

/** The settings of a client that decide where it calls, and as whom. */
export interface AccessConfig extends SdkConfig {
  endpoint?: string;
}

export interface TableEndpoint {
  region: string;
  /** It takes the account of the table, or else of the credentials. */
  urlFor(account: string | undefined): URL;
}
