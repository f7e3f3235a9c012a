import {
  ACCOUNT,
  ApiError,
  type ApiRequest,
  type Operation,
  type Place,
  REGION,
  type Service,
  type World,
} from "../api.ts";
import { jsonActionOf, jsonError, jsonResponse } from "../protocols.ts";
import { Replicated } from "../replicated.ts";
import { spanOf } from "./ec2-addresses.ts";

/** What an update replaces. */
export interface IpSetSettings {
  Addresses: string[];
  Description?: string;
  [other: string]: unknown;
}

const MOST_ADDRESSES = 10_000;

const arnOf = ({ region, account }: Place, scope: string, name: string, id: string) =>
  `arn:aws:wafv2:${region}:${account}:${scope === "CLOUDFRONT" ? "global" : "regional"}/ipset/${name}/${id}`;

export class IpSet {
  readonly history: Replicated<{ settings: IpSetSettings; lockToken: string }>;

  constructor(
    private readonly world: World,
    readonly arn: string,
    readonly ipVersion: 4 | 6,
    settings: IpSetSettings,
  ) {
    this.history = new Replicated({ settings, lockToken: world.random.uuid() });
  }

  get settings(): IpSetSettings {
    return this.history.latest.value.settings;
  }

  replace(settings: IpSetSettings, lockToken = this.history.latest.value.lockToken): string {
    const { clock, timing, random } = this.world;
    const { Addresses, Description } = settings;
    if (Description === "" || "ARN" in settings || "IPAddressVersion" in settings) {
      throw new ApiError("ValidationException", "A value failed to satisfy its constraint");
    }
    if (Addresses.some((cidr) => spanOf(cidr)?.version !== this.ipVersion || cidr.endsWith("/0"))) {
      throw new ApiError("WAFInvalidParameterException", "Error reason: The parameter contains an invalid address.");
    }
    if (Addresses.length > MOST_ADDRESSES) throw new ApiError("WAFLimitsExceededException", "Too many addresses.");
    if (lockToken !== this.history.latest.value.lockToken) {
      throw new ApiError("WAFOptimisticLockException", "Someone changed the resource after you started to edit it.");
    }
    this.history.write({ settings, lockToken: random.uuid() }, clock.now(), timing.gateLag, random);
    return this.history.latest.value.lockToken;
  }
}

export class WafIpSets implements Service {
  readonly name = "wafv2";
  readonly codes = {
    throttled: "ThrottlingException",
    denied: "AccessDeniedException",
    internal: "WAFInternalErrorException",
  };
  readonly encodeError = jsonError;
  readonly #sets = new Map<string, IpSet>();

  constructor(private readonly world: World) {}

  create(
    settings: IpSetSettings,
    { ipVersion = 4 as 4 | 6, scope = "REGIONAL", account = ACCOUNT, region = REGION } = {},
  ): IpSet {
    const arn = arnOf({ account, region }, scope, "ranges", this.world.random.uuid());
    const set = new IpSet(this.world, arn, ipVersion, settings);
    this.#sets.set(arn, set);
    return set;
  }

  decode(request: ApiRequest): Operation | undefined {
    const action = jsonActionOf(request);
    if (action !== "GetIPSet" && action !== "UpdateIPSet") return undefined;
    const { Name, Id, Scope, LockToken = "", ...settings } = JSON.parse(request.body);
    const arn = arnOf(request, Scope, Name, Id);
    const isWrite = action === "UpdateIPSet";
    return {
      action: `wafv2:${action}`,
      resources: [arn],
      isWrite,
      limit: isWrite ? { burst: 1, perSecond: 1 } : { burst: 5, perSecond: 5 },
      run: (asOf) => {
        const set = this.#sets.get(arn);
        if (!set) throw new ApiError("WAFNonexistentItemException", "Your resource doesn't exist.");
        if (isWrite) return jsonResponse({ NextLockToken: set.replace(settings, LockToken) });
        const { settings: stored, lockToken } = set.history.asOf(asOf).value;
        const IPSet = { Name, Id, ARN: arn, IPAddressVersion: `IPV${set.ipVersion}`, Description: "", ...stored };
        return jsonResponse({ IPSet, LockToken: lockToken });
      },
    };
  }
}
