import { parseXml, XmlElement } from "@rgrove/parse-xml";
import { ResourceError } from "../base/errors.ts";

const NAMESPACE = "http://cloudfront.amazonaws.com/doc/2020-05-31/";

interface Splice {
  start: number;
  end: number;
  text: string;
}

const children = (parent: XmlElement | undefined, name: string): XmlElement[] =>
  (parent?.children ?? []).filter((node): node is XmlElement => node instanceof XmlElement && node.name === name);

const child = (parent: XmlElement | undefined, name: string) => children(parent, name)[0];

const element = (name: string, inner: string) => `<${name}>${inner}</${name}>`;

const textElement = (name: string, text: string) =>
  element(name, text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;"));

const replace = ({ start, end }: XmlElement, text: string): Splice => ({ start, end, text });

const insertAfter = ({ end }: XmlElement, text: string): Splice => ({ start: end, end, text });

/** From a GetDistribution response, the body of an update that sets one header on some origins and keeps every other byte. */
export function configWithHeader(response: string, originIds: string[], name: string, value: string): string {
  const root = parseXml(response, { includeOffsets: true }).root ?? undefined;
  const config = child(root, "DistributionConfig");
  const origins = children(child(child(config, "Origins"), "Items"), "Origin");
  if (!root || !config) throw new ResourceError("CloudFront's answer has no DistributionConfig. Report this as a bug.");

  const splices = origins.flatMap((origin) => {
    const id = child(origin, "Id");
    return id && originIds.includes(id.text) ? setHeader(origin, id, name, value) : [];
  });
  // The configuration becomes the root, so it takes over the root's namespaces.
  const declarations = Object.entries({ xmlns: NAMESPACE, ...root.attributes })
    .filter(([key]) => key.startsWith("xmlns") && !(key in config.attributes))
    .map(([key, uri]) => ` ${key}="${uri}"`);
  const afterName = config.start + "<DistributionConfig".length;
  splices.push({ start: afterName, end: afterName, text: declarations.join("") });

  let edited = response.slice(0, config.end);
  for (const { start, end, text } of splices.sort((a, b) => b.start - a.start)) {
    edited = edited.slice(0, start) + text + edited.slice(end);
  }
  return edited.slice(config.start);
}

function setHeader(origin: XmlElement, id: XmlElement, name: string, value: string): Splice[] {
  const list = child(origin, "CustomHeaders");
  const headers = children(child(list, "Items"), "OriginCustomHeader");
  const valueXml = textElement("HeaderValue", value);
  const existing = headers
    .filter((header) => child(header, "HeaderName")?.text.toLowerCase() === name.toLowerCase())
    .flatMap((header) => children(header, "HeaderValue"));
  if (existing.length > 0) return existing.map((old) => replace(old, valueXml));

  const added = element("OriginCustomHeader", textElement("HeaderName", name) + valueXml);
  const quantityXml = element("Quantity", String(headers.length + 1));
  const [quantity, last] = [child(list, "Quantity"), headers.at(-1)];
  if (quantity && last) return [replace(quantity, quantityXml), insertAfter(last, added)];
  const whole = element("CustomHeaders", quantityXml + element("Items", added));
  // CloudFront's schema fixes the order of elements.
  return [
    list ? replace(list, whole) : insertAfter(child(origin, "OriginPath") ?? child(origin, "DomainName") ?? id, whole),
  ];
}
