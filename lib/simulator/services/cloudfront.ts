import {
  ACCOUNT,
  ApiError,
  type ApiRequest,
  type ApiResponse,
  type Operation,
  type Service,
  type World,
} from "../api.ts";
import { toXml, xmlError, xmlResponse } from "../protocols.ts";
import { everywhereAt, Replicated } from "../replicated.ts";
import { configXml, type DistributionSettings, readConfig, type StoredConfig } from "./distribution-xml.ts";

const NAMESPACE = "http://cloudfront.amazonaws.com/doc/2020-05-31/";
const PAGE_SIZE = 100;

export class Distribution {
  readonly history: Replicated<StoredConfig & { etag: string }>;
  readonly arn: string;
  deletedAt = Number.POSITIVE_INFINITY;

  constructor(
    private readonly world: World,
    readonly id: string,
    readonly account: string,
    settings: DistributionSettings,
  ) {
    this.arn = `arn:aws:cloudfront::${account}:distribution/${id}`;
    this.history = new Replicated(this.#stamp(readConfig(configXml(id, settings))));
  }

  get config() {
    return this.history.latest.value;
  }

  /** A change from outside, such as a Terraform apply. */
  apply(settings: DistributionSettings): void {
    this.deploy(readConfig(configXml(this.id, settings)));
  }

  /** It has been disabled and deployed by now, as CloudFront requires, so it stops sending at once. */
  delete(): void {
    const { clock, random } = this.world;
    this.deletedAt = clock.now();
    this.history.write({ ...this.config, enabled: false }, clock.now(), 0, random);
  }

  deploy(config: StoredConfig): void {
    const { clock, timing, random } = this.world;
    this.history.write(this.#stamp(config), clock.now(), timing.deployment, random);
  }

  statusAt(time: number): "Deployed" | "InProgress" {
    return everywhereAt(this.history.asOf(time)) <= time ? "Deployed" : "InProgress";
  }

  #stamp(config: StoredConfig) {
    return { ...config, etag: `E${this.world.random.hex(6).toUpperCase()}` };
  }
}

export class CloudFront implements Service {
  readonly name = "cloudfront";
  readonly codes = { throttled: "Throttling", denied: "AccessDenied", internal: "InternalError" };
  readonly encodeError = xmlError;
  readonly distributions = new Map<string, Distribution>();
  /** AWS publishes no rate. */
  updateLimit = { burst: 1, perSecond: 1 };

  constructor(private readonly world: World) {}

  create(id: string, settings: DistributionSettings, account = ACCOUNT): Distribution {
    const distribution = new Distribution(this.world, id, account, settings);
    this.distributions.set(id, distribution);
    return distribution;
  }

  decode(request: ApiRequest): Operation | undefined {
    const route = /^\/2020-05-31\/distribution(?:\/([^/]+)(\/config)?)?$/.exec(request.path);
    if (!route) return undefined;
    const [, id, isConfig] = route;
    if (id === undefined) {
      const run = (asOf: number) => this.#list(request, asOf);
      return { action: "cloudfront:ListDistributions", resources: ["*"], isWrite: false, run };
    }
    const resources = [`arn:aws:cloudfront::${request.account}:distribution/${id}`];
    if (request.method === "PUT" && isConfig) {
      const run = () => this.#update(this.#find(id, request), request);
      return { action: "cloudfront:UpdateDistribution", resources, isWrite: true, limit: this.updateLimit, run };
    }
    if (request.method !== "GET" || isConfig) return undefined;
    const run = (asOf: number) => describe(this.#find(id, request), asOf);
    return { action: "cloudfront:GetDistribution", resources, isWrite: false, run };
  }

  #find(id: string, { account }: ApiRequest): Distribution {
    const distribution = this.distributions.get(id);
    if (distribution?.account === account && this.world.clock.now() < distribution.deletedAt) return distribution;
    throw new ApiError("NoSuchDistribution", "The specified distribution does not exist.", 404);
  }

  #update(distribution: Distribution, { headers, body }: ApiRequest): ApiResponse {
    if (Number(headers["content-length"]) !== Buffer.byteLength(body) || !body.includes(`xmlns="${NAMESPACE}"`)) {
      throw new ApiError("MalformedInput", "The body's length or namespace is wrong.");
    }
    if (!headers["if-match"])
      throw new ApiError("InvalidIfMatchVersion", "The If-Match version is missing or not valid.");
    if (headers["if-match"] !== distribution.config.etag) {
      throw new ApiError("PreconditionFailed", "The request failed because it didn't meet the preconditions.", 412);
    }
    const config = readConfig(body);
    if (config.callerReference !== distribution.config.callerReference) {
      throw new ApiError("IllegalUpdate", "The caller reference cannot be changed.");
    }
    distribution.deploy(config);
    return describe(distribution, this.world.clock.now());
  }

  #list({ account, query }: ApiRequest, asOf: number): ApiResponse {
    const all = [...this.distributions.values()].filter((one) => one.account === account && asOf < one.deletedAt);
    const start = Number(query.get("Marker") ?? 0);
    const page = all.slice(start, start + PAGE_SIZE).map((distribution) => {
      const { originsXml, aliases, staging, enabled } = distribution.history.asOf(asOf).value;
      const rest = `<Aliases><Items>${aliases.map((CNAME) => toXml({ CNAME })).join("")}</Items></Aliases>${toXml({ Enabled: enabled, Staging: staging })}`;
      return `<DistributionSummary>${heading(distribution, asOf)}${originsXml}${rest}</DistributionSummary>`;
    });
    const IsTruncated = start + PAGE_SIZE < all.length;
    const paging = toXml({
      IsTruncated,
      NextMarker: IsTruncated ? start + PAGE_SIZE : undefined,
      Quantity: page.length,
    });
    return xmlResponse(
      `<DistributionList xmlns="${NAMESPACE}">${paging}<Items>${page.join("")}</Items></DistributionList>`,
    );
  }
}

function heading(distribution: Distribution, asOf: number): string {
  const { id, arn } = distribution;
  return toXml({
    Id: id,
    ARN: arn,
    Status: distribution.statusAt(asOf),
    DomainName: `${id.toLowerCase()}.cloudfront.net`,
  });
}

function describe(distribution: Distribution, asOf: number): ApiResponse {
  const { innerXml, etag } = distribution.history.asOf(asOf).value;
  const inside = `${heading(distribution, asOf)}<DistributionConfig>${innerXml}</DistributionConfig>`;
  return xmlResponse(`<?xml version="1.0"?>\n<Distribution xmlns="${NAMESPACE}">${inside}</Distribution>`, 200, {
    etag,
  });
}
