import { HOST, METHOD, PATH } from "../inventory.ts";
import type { Formula } from "../logic/formula.ts";
import type { Example } from "../logic/solve.ts";
import type { Judge } from "./judge.ts";
import { looksSecret } from "./token-tests.ts";

/** A place where a stranger can connect, and when a request gets in there unless the web ACL stops it. */
export interface Entrance {
  /** Without a path. */
  url: string;
  when: Formula;
  /** Its security groups admit a stranger only through a distribution of their own. */
  needsCloudFront?: boolean;
}

/** A curl line for a stranger's request that gets in, and of which `goal` is true; undefined if there is none. */
export function findBreach(judge: Judge, entrances: Entrance[], goal: Formula): string | undefined {
  for (const isDisguised of [false, true]) {
    for (const entrance of entrances) {
      const example = isDisguised ? judge.findDisguised(entrance.when, goal) : judge.find(entrance.when, goal);
      if (example) return curlFor(judge, entrance, example, isDisguised);
    }
  }
  return undefined;
}

const quoted = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;
const percent = (letter: string) => Buffer.from(letter).toString("hex").toUpperCase().replace(/../g, "%$&");
// So little of a token gives nothing away.
const LONGEST_SHOWN = 3;

function curlFor(
  { tokens, site }: Judge,
  { url, needsCloudFront }: Entrance,
  { parts, assumed }: Example,
  isDisguised: boolean,
): string {
  const { [PATH]: path = "/", [METHOD]: method = "GET", [HOST]: host = "", ...rest } = Object.fromEntries(parts);
  const { hostname, port, protocol } = new URL(url);
  const query = Object.keys(rest).flatMap((name) =>
    name.startsWith("?") ? name.slice(1).replace(/[^\w=.~-]/gu, percent) : [],
  );
  const target =
    path.replace(isDisguised ? /[^/]/gu : /[^!-~]|[#?]/gu, percent) + (query.length > 0 ? `?${query.join("&")}` : "");
  const remarks = [needsCloudFront && "through a distribution of your own, or from an address that the groups admit"];

  const headers = Object.entries(rest).flatMap(([name, value]) => {
    if (name.startsWith("?")) return [];
    const isSecret = tokens.names.includes(name) || name === "cookie" || looksSecret({ name, value });
    if (!isSecret || value.length <= LONGEST_SHOWN + 1) return quoted(`${name}: ${value}`);
    const variable = `RULE_${name.toUpperCase().replace(/\W/g, "_")}`;
    remarks.push(`with ${variable} set to a value that the rule accepts`);
    return `${quoted(`${name}: `)}"$${variable}"`;
  });
  if (isDisguised && site.target.kind === "load-balancer")
    headers.unshift(quoted(`host: ${host.toUpperCase()}:${port || (protocol === "https:" ? 443 : 80)}`));
  else if (host !== hostname) headers.unshift(quoted(`host: ${host}`));
  const descriptions = new Set(assumed.flatMap((atom) => ("description" in atom ? atom.description : [])));
  remarks.push(descriptions.size > 0 && `it must also meet: ${[...descriptions].join(", ")}`);

  const verb = method === "GET" ? [] : method === "HEAD" ? ["-I"] : ["-X", quoted(method)];
  const flags = /[[\]{}]|\/\./.test(target) ? ["-g", "--path-as-is"] : [];
  const comment = remarks.filter(Boolean).join("; ");
  const words = [
    "curl",
    "-ik",
    ...flags,
    ...verb,
    ...headers.flatMap((header) => ["-H", header]),
    quoted(url + target),
  ];
  return [...words, ...(comment ? ["#", comment.replace(/[^\w ,.:;/-]/g, " ")] : [])].join(" ");
}
