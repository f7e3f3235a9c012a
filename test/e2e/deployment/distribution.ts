import {
  CloudFrontClient,
  CreateDistributionCommand,
  GetDistributionConfigCommand,
  UpdateDistributionCommand,
} from "@aws-sdk/client-cloudfront";

const CACHING_DISABLED = "4135ea2d-6df8-44a3-9df3-4b5a84be39ad";

const listOf = (Items) => ({ Quantity: Items.length, Items });
const behaviour = (id) => ({ TargetOriginId: id, ViewerProtocolPolicy: "allow-all", CachePolicyId: CACHING_DISABLED });

/** A distribution that caches nothing, and sends the path `/<id>` to the origin of that id. */
export async function createDistribution({ client }, origins) {
  const cloudFront = client(CloudFrontClient);
  const DistributionConfig = {
    CallerReference: "site",
    Comment: "",
    Enabled: true,
    Origins: listOf(
      origins.map(({ id, host, port }) => ({
        Id: id,
        DomainName: host,
        CustomOriginConfig: { HTTPPort: port, HTTPSPort: 443, OriginProtocolPolicy: "http-only" },
      })),
    ),
    DefaultCacheBehavior: behaviour(origins[0].id),
    CacheBehaviors: listOf(origins.map(({ id }) => ({ PathPattern: `/${id}`, ...behaviour(id) }))),
  };
  const { Id, DomainName } = (await cloudFront.send(new CreateDistributionCommand({ DistributionConfig })))
    .Distribution;
  const read = () => cloudFront.send(new GetDistributionConfigCommand({ Id }));

  async function send(HeaderName, HeaderValue) {
    const { DistributionConfig, ETag } = await read();
    for (const origin of DistributionConfig.Origins.Items) origin.CustomHeaders = listOf([{ HeaderName, HeaderValue }]);
    await cloudFront.send(new UpdateDistributionCommand({ Id, IfMatch: ETag, DistributionConfig }));
  }

  /** The values of the custom headers, on all origins. */
  async function tokens() {
    const headers = (await read()).DistributionConfig.Origins.Items.flatMap((origin) => origin.CustomHeaders.Items);
    return [...new Set(headers.map(({ HeaderValue }) => HeaderValue))];
  }

  return { id: Id, host: DomainName, send, tokens };
}
