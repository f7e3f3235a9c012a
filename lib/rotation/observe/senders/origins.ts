import { plainHost, regionOfHost } from "../../../aws/host-names.ts";
import type { RewrittenOrigin } from "../../model.ts";
import type { Senders } from "./senders.ts";

/** The origins whose header we write, where their names tell their regions. An origin group's members are origins too. */
export const rewrittenOrigins = (documents: Senders["documents"]): RewrittenOrigin[] =>
  [...documents.values()].flatMap(({ document: { id, account, roleArn, origins }, originIds }) =>
    origins.flatMap((origin) => {
      const [host, region] = [plainHost(origin.domain), regionOfHost(origin.domain)];
      const name = `${JSON.stringify(origin.id)} of ${id} (${host})`;
      return region && originIds.includes(origin.id) ? { name, host, region, account, roleArn } : [];
    }),
  );
