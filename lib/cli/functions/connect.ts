import { Aws } from "../../aws/connection.ts";
import { logIn } from "../../aws/credentials.ts";
import type { Runtime } from "../../reconciler/runtime.ts";
import type { Context } from "../context.ts";
import { printable } from "../terminal/screen.ts";

export interface Connection {
  runtime: Runtime;
  aws: Aws;
  region: string;
}

export async function connect({ host, options }: Context, fallbackRegion?: string): Promise<Connection> {
  const { ask } = host;
  const sdk = await logIn(host.runtime.sdk, {
    profile: options.profile,
    region: options.region,
    fallbackRegion,
    askForMfaCode: ask && ((serial) => ask(`MFA code for ${printable(serial)}: `)),
  });
  const runtime = { ...host.runtime, sdk };
  return { runtime, aws: new Aws(runtime, { deadline: Infinity }), region: sdk.region };
}
