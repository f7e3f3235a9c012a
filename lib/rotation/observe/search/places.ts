import { parseArn } from "../../../aws/arn.ts";
import type { RotationConfig } from "../../config.ts";
import type { RewrittenOrigin } from "../../model.ts";

/** An account and region, and the role through which it is read. */
export interface Place {
  account: string;
  region: string;
  roleArn?: string | undefined;
}

export const nameOf = ({ account, region }: Place): string => `${account}/${region}`;

/** The function's own role comes last, and so is the one used. */
function distinct(places: Place[]): Place[] {
  const byRole = places.toSorted((a, b) => Number(!a.roleArn) - Number(!b.roleArn));
  return [...new Map(byRole.map((place) => [nameOf(place), place])).values()];
}

/** A verifier's item is in the deployment's own account and region, as the secret is. */
export const placesOfGates = ({ gates }: RotationConfig, secretArn: string): Place[] =>
  distinct(
    gates.map((gate) =>
      gate.type === "verifier" ? parseArn(secretArn) : { ...parseArn(gate.arn), roleArn: gate.roleArn },
    ),
  );

/** A name tells no account, so an origin may be in its distribution's, or in any that has a gate. */
export const otherPlacesOf = (origins: RewrittenOrigin[], ofGates: Place[]): Place[] =>
  distinct(origins.flatMap((origin) => [origin, ...ofGates].map((one) => ({ ...one, region: origin.region })))).filter(
    (place) => !ofGates.map(nameOf).includes(nameOf(place)),
  );
