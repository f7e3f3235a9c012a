import { parseXml, XmlElement } from "@rgrove/parse-xml";
import { ApiError } from "../api.ts";
import { escapeXml, toXml } from "../protocols.ts";

export interface Origin {
  id: string;
  domain: string;
  headers: Record<string, string>;
  readTimeout?: number;
}

export interface DistributionSettings {
  origins: Origin[];
  aliases?: string[];
  comment?: string;
  staging?: boolean;
  enabled?: boolean;
  /** More elements for the configuration, such as ones that no SDK knows yet. */
  extraXml?: string;
}

/** A stored configuration: the XML as it was sent, and what an edge makes of it. */
export interface StoredConfig {
  innerXml: string;
  originsXml: string;
  callerReference: string;
  origins: Origin[];
  aliases: string[];
  staging: boolean;
  enabled: boolean;
}

const MOST_HEADERS = 30;

const counted = (items: string[]) =>
  `<Quantity>${items.length}</Quantity>${items.length ? `<Items>${items.join("")}</Items>` : ""}`;

function originXml({ id, domain, headers, readTimeout = 30 }: Origin): string {
  const custom = Object.entries(headers).map(([HeaderName, HeaderValue]) =>
    toXml({ OriginCustomHeader: { HeaderName, HeaderValue } }),
  );
  const kind = domain.includes(".s3.")
    ? { S3OriginConfig: { OriginAccessIdentity: "" } }
    : {
        CustomOriginConfig: {
          HTTPPort: 80,
          HTTPSPort: 443,
          OriginProtocolPolicy: "https-only",
          OriginReadTimeout: readTimeout,
        },
      };
  return `<Origin>${toXml({ Id: id, DomainName: domain, OriginPath: "" })}<CustomHeaders>${counted(custom)}</CustomHeaders>${toXml(kind)}</Origin>`;
}

export function configXml(callerReference: string, settings: DistributionSettings): string {
  const { origins, aliases = [], comment = "", staging = false, enabled = true, extraXml = "" } = settings;
  const behavior = { TargetOriginId: origins[0]?.id, ViewerProtocolPolicy: "redirect-to-https" };
  return [
    `<DistributionConfig><CallerReference>${escapeXml(callerReference)}</CallerReference>`,
    `<Aliases>${counted(aliases.map((CNAME) => toXml({ CNAME })))}</Aliases>`,
    `<Origins>${counted(origins.map(originXml))}</Origins>`,
    toXml({ DefaultCacheBehavior: behavior, Comment: comment, Enabled: enabled, Staging: staging }),
    `${extraXml}</DistributionConfig>`,
  ].join("");
}

const elementsOf = (parent?: XmlElement) => parent?.children.filter((node) => node instanceof XmlElement) ?? [];
const child = (parent: XmlElement | undefined, name: string) => elementsOf(parent).find((node) => node.name === name);
const textOf = (parent: XmlElement | undefined, name: string) => child(parent, name)?.text ?? "";

function itemsOf(parent: XmlElement, name: string): XmlElement[] {
  const list = child(parent, name);
  const items = elementsOf(child(list, "Items"));
  if (list && Number(textOf(list, "Quantity")) !== items.length) {
    throw new ApiError("InconsistentQuantities", `The quantity of ${name} does not match the number of items.`);
  }
  return items;
}

function readOrigin(origin: XmlElement): Origin {
  const headers = itemsOf(origin, "CustomHeaders").map(
    (header) => [textOf(header, "HeaderName"), textOf(header, "HeaderValue")] as const,
  );
  if (headers.length > MOST_HEADERS)
    throw new ApiError("TooManyOriginCustomHeaders", "Too many origin custom headers.");
  if (new Set(headers.map(([name]) => name.toLowerCase())).size < headers.length) {
    throw new ApiError("InvalidArgument", "An origin has the same custom header twice.");
  }
  return {
    id: textOf(origin, "Id"),
    domain: textOf(origin, "DomainName"),
    headers: Object.fromEntries(headers),
    readTimeout: Number(textOf(child(origin, "CustomOriginConfig"), "OriginReadTimeout") || 30),
  };
}

export function readConfig(xml: string): StoredConfig {
  const { root } = parseXml(xml, { includeOffsets: true });
  const origins = child(root ?? undefined, "Origins");
  if (root?.name !== "DistributionConfig" || !origins)
    throw new ApiError("MalformedInput", "Not a DistributionConfig.");
  return {
    innerXml: xml.slice(root.children[0]?.start, root.children.at(-1)?.end),
    originsXml: xml.slice(origins.start, origins.end),
    callerReference: textOf(root, "CallerReference"),
    origins: itemsOf(root, "Origins").map(readOrigin),
    aliases: itemsOf(root, "Aliases").map((alias) => alias.text),
    enabled: textOf(root, "Enabled") === "true",
    staging: textOf(root, "Staging") === "true",
  };
}
